// Lets a test run functions in this page, with no browser driver: the page asks the test's server
// for jobs, and imports each as a module, so that it needs no `eval`.

export async function serveJobs(server, name) {
  const post = async (route, body) =>
    (await fetch(`${server}/${route}?tab=${name}`, { method: 'POST', body })).text();

  async function runJob(id) {
    const outcome = await import(`${server}/job?id=${id}`)
      .then((job) => job.default())
      .then(
        (value) => ({ id, value }),
        (error) => ({ id, error: `${error}\n${error?.stack ?? ''}` }),
      );
    await post('result', JSON.stringify(outcome));
  }

  await post('hello');
  for (;;) void runJob(await post('next'));
}
