/** `quick` under `npm test`, and `long` under `npm run test:soak`. */
export const scale = (quick, long) => (process.env.SOAK ? long : quick);

/** Fixed under `npm test`. The soak run picks a new one and prints it. */
export const seed = Number(process.env.SEED ?? 1);

/** Options for `fc.assert`. */
export const runs = (quick, long) => ({ seed, numRuns: scale(quick, long) });

/** How long a test whose size depends on `scale` may take before it counts as hung. */
export const timeout = scale(300_000, 3_600_000);
