/** For an engine's shell: prints a JSON line for each check, and their number at the end. */
export async function runChecks(checks, reset) {
  for (const { name, check } of checks) {
    reset();
    const outcome = await check().then(
      (answer) => ({ name, answer }),
      (error) => ({ name, error: `${error}\n${error.stack}` }),
    );
    print(JSON.stringify(outcome));
  }
  print(checks.length);
}
