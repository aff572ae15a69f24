import { expect, test } from 'vitest';

/** Registers the test that a platform's `append` carries a journal. */
export function journalTest(openCache, currentDisk) {
  test('with a journal, a put leaves the file alone and outlasts a kill', async () => {
    const disk = currentDisk();
    const cache = await openCache({ fileName: 'live', journal: true });
    await cache.put('first', 0);
    const file = [...disk.files.keys()].find((path) => path.endsWith('live.json'));
    const before = disk.files.get(file);
    for (const key of ['a', 'é😀']) await cache.put(key, key);
    expect(disk.files.get(file)).toBe(before);

    // Under another name, these are the files that a killed app would leave.
    for (const [path, bytes] of [...disk.files]) disk.write(path.replace('live', 'killed'), bytes);
    const restarted = await openCache({ fileName: 'killed' });
    expect(Object.fromEntries(await restarted.getAll())).toEqual({
      first: 0,
      a: 'a',
      'é😀': 'é😀',
    });

    await Promise.all([cache.close(), restarted.close()]);
    expect(disk.files.has(`${file}.journal`)).toBe(false);
  });
}
