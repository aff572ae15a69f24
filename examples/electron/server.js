// These stand in for requests to your server.

export async function requestToken() {
  return 'demo-token';
}

export async function fetchAccount(token) {
  if (token !== 'demo-token') throw new Error('The token was refused.');
  return { name: 'Demo account', email: 'demo@example.com' };
}
