/** The names under which a store's parts are served. Its cache has the store's own. */
export function partNamesOf(name: string): Record<'settings' | 'cache' | 'logout', string> {
  return { settings: `${name}:settings`, cache: name, logout: `${name}:logout` };
}
