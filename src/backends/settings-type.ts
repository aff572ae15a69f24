// The `typeId` of an entry that holds settings has their version in it.

/** The `typeId` of settings of this version. */
export function settingsType(version: number): string {
  return `settings:v${version}`;
}

/** The version in the `typeId` of settings, and `undefined` for any other type. */
export function settingsVersion(typeId: string | undefined): number | undefined {
  const digits = /^settings:v(\d+)$/.exec(typeId ?? '')?.[1];
  return digits === undefined ? undefined : Number(digits);
}
