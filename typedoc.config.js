import { entries } from './scripts/entries.js';

export default {
  // `/core` comes first, so that what the other entry points share with it is documented there.
  entryPoints: [...new Set(['core', ...entries.map(({ stem }) => stem)])].map(
    (stem) => `src/${stem}.ts`,
  ),
  plugin: ['./scripts/typedoc-plugin.js'],
  out: 'docs/api',
  readme: 'docs/reference.md',
  // Each entry point is one item of the sidebar, and lists only what it adds to `/core`.
  navigation: { includeFolders: false, excludeReferences: true },
  // What a user calls comes before the types that describe it.
  kindSortOrder: ['Module', 'Function', 'Class', 'Variable', 'Interface', 'TypeAlias'],
  groupOrder: [
    'Functions',
    'Classes',
    'Variables',
    'Interfaces',
    'Type Aliases',
    'Constructors',
    'Properties',
    'Accessors',
    'Methods',
    '*',
  ],
  useFirstParagraphOfCommentAsSummary: true,
  excludeInternal: true,
  excludeExternals: true,
  disableSources: true,
  validation: { notDocumented: true, notExported: true, invalidLink: true },
  treatWarningsAsErrors: true,
  // These only steer inference. Nobody has to write them.
  intentionallyNotExported: [
    'AtName',
    'AtPath',
    'Field',
    'IsAmong',
    'Known',
    'Leaf',
    'Listener',
    'NamesIn',
    'NewValue',
    'OtherInput',
    'Pairs',
    'PathsIn',
    'SettingState',
    'Step',
    'Storable',
    'Untyped',
    'ValueIn',
    'TtlValue',
    'WithCodec',
    'WithoutCodec',
  ],
};
