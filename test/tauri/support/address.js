// It is compiled into the app. The tests have a network namespace of their own, so the port is free.
export const PORT = 4173;
export const SERVER = `http://127.0.0.1:${PORT}`;
