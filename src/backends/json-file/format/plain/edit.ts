// Changes JSON text so that it holds new values, and leaves the text of all else as it is.
//
// jsonc-parser's `modify` does not fit: it drops the comments beside a field that it removes, and
// reformats the lines that it touches.

import {
  type Fields,
  getOwn,
  isPlainObject,
  jsonEqual,
  stringifyJson,
} from '../../../../base/json.js';
import { type Container, type Document, flawsIn, type Member, type Value } from './document.js';
import { commentsIn } from './tokens.js';

const LINE_BREAK = /\r\n?|\n/;

/** How the file is written, for new text to match, and what becomes of its typos. */
interface Style {
  /** The members with a typo whose text stays. The others go. */
  kept: ReadonlySet<Member>;
  /** The members that have a typo somewhere inside. */
  flawed: ReadonlySet<Value>;
  lineBreak: string;
  /** One level of indentation. */
  step: string;
  /** What follows a colon or a comma within a line. */
  space: string;
}

/** Where a value stands. `indent` is that of its line, or `undefined` if it must stay on that line. */
interface Layout extends Style {
  indent: string | undefined;
}

/** What becomes of one member. Without `old` it is new, and without `after` it is removed. */
interface Step {
  old?: Member | undefined;
  name?: string | undefined;
  after?: unknown;
}

/** In a step: the member has a typo, and its text stays. */
const AS_TYPED = /* @__PURE__ */ Symbol();

/** The document's text, changed to hold `after`. Of the settings with a typo, those in `kept` stay. */
export function editText(document: Document, after: Fields, kept: ReadonlySet<Member>): string {
  const { opening, heading, root, closing, footer } = document;
  const text = root?.text ?? '';
  const lineBreak = LINE_BREAK.exec(opening + text + closing)?.[0] ?? '\n';
  const step = /[\r\n]([ \t]+)["'\w]/.exec(text)?.[1] ?? '  ';
  const space = text.includes('"') && !/:\s/.test(text) ? '' : ' ';
  const place = { kept, flawed: flawedIn(document), lineBreak, step, space, indent: '' };
  if (!root) {
    // The file has nothing yet, or only comments.
    return opening + (/[^\r\n]$/.test(opening) ? lineBreak : '') + write(after, place) + lineBreak;
  }
  const outside = [heading, footer].filter((stray) => stray && kept.has(stray)) as Member[];
  const inside = editValue(root, withoutUnread(after, root, outside), place);
  const textOf = (stray?: Member): string => (stray && kept.has(stray) ? stray.text : '');
  return opening + textOf(heading) + inside + closing + textOf(footer);
}

/** The objects on the way to each typo, which need a look even if their values stay the same. */
function flawedIn(document: Document): Set<Value> {
  const flawed = new Set<Value>();
  for (const { holders, isInList } of flawsIn(document)) {
    if (!isInList) for (const holder of holders) flawed.add(holder);
  }
  return flawed;
}

/** `after` without the last good values that only stand in for the text of `typos`. */
function withoutUnread(after: Fields, { data }: Value, typos: Member[]): Fields {
  if (typos.length === 0) return after;
  const rest = { ...after };
  for (const name of typos.flatMap(({ standsFor = [] }) => standsFor)) {
    if (getOwn(data as Fields, name) === undefined) delete rest[name];
  }
  return rest;
}

function editValue(old: Value, after: unknown, place: Layout): string {
  const { text, data } = old;
  if (!place.flawed.has(old) && jsonEqual(data, after)) return text;
  if (Array.isArray(data) && Array.isArray(after)) {
    return editMembers(old, itemSteps(membersOf(old), data, after), place);
  }
  if (isPlainObject(data) && isPlainObject(after)) {
    return editMembers(old, fieldSteps(old, after, place), place);
  }
  const ended = (comment: string): string =>
    comment + (comment[1] === '/' ? place.lineBreak + (place.indent ?? '') : ' ');
  return commentsInside(old).map(ended).join('') + write(after, place);
}

function fieldSteps(object: Value, wanted: Fields, { kept, flawed }: Layout): Step[] {
  const members = membersOf(object);
  const typos = members.filter((member) => kept.has(member));
  const after = withoutUnread(wanted, object, typos);
  const written = new Set<string>();
  const steps = members.map((old): Step => {
    const { name } = old;
    if (kept.has(old)) return { old, after: AS_TYPED };
    if (name === undefined || written.has(name)) return { old };
    // Of two fields with one name, the one that is in use stays.
    if (old.typo && getOwn(object.data as Fields, name) !== undefined) return { old };
    if (old.typo?.mistake === 'twice') return { old };
    written.add(name);
    const value = getOwn(after, name);
    // An object that the app has emptied stays, to hold its typos.
    const holdsTypo = value === undefined && flawed.has(old) && holdsAny(old, kept);
    return { old, after: holdsTypo ? {} : value };
  });
  for (const name of Object.keys(after)) {
    if (!written.has(name) && after[name] !== undefined) steps.push({ name, after: after[name] });
  }
  return steps;
}

function holdsAny(value: Value, kept: ReadonlySet<Member>): boolean {
  return membersOf(value).some((member) => kept.has(member) || holdsAny(member, kept));
}

function membersOf({ container }: Value): Member[] {
  return container?.members ?? [];
}

/** Unreadable text has none: what looks like a comment there may be a part of the value. */
function commentsInside({ container }: Value): string[] {
  if (!container) return [];
  const { opening, members, closing } = container;
  const inner = members.flatMap((member) => [...commentsIn(member.lead), ...commentsOf(member)]);
  return [...commentsIn(opening), ...inner, ...commentsIn(closing)];
}

/** The comments in a member and after it. */
function commentsOf(member: Member): string[] {
  const { colon, comma, trail } = member;
  return [...commentsIn(colon), ...commentsInside(member), ...commentsIn(comma + trail)];
}

/** Pairs the items so that those which stay or move keep their text, and their comments beside them. */
function itemSteps(members: Member[], before: unknown[], after: unknown[]): Step[] {
  const sources = findEqualItems(before, after);
  const taken = new Set(sources);
  const isFree = (from: number): boolean => from < before.length && !taken.has(from);
  // A new item where an old one is left over is an edit of that one.
  let previous = -1;
  sources.forEach((from, to) => {
    const source = from ?? (isFree(previous + 1) ? previous + 1 : undefined);
    if (source === undefined) return;
    taken.add(source);
    sources[to] = previous = source;
  });

  const steps: Step[] = [];
  const removeFrom = (first: number): void => {
    for (let from = first; isFree(from); from++) steps.push({ old: members[from] });
  };
  removeFrom(0);
  for (const [to, from] of sources.entries()) {
    steps.push({ old: from === undefined ? undefined : members[from], after: after[to] });
    if (from !== undefined) removeFrom(from + 1);
  }
  return steps;
}

/** For each new item, the index of an equal old one: the next in order, or else an earlier one. */
function findEqualItems(before: unknown[], after: unknown[]): (number | undefined)[] {
  const unused = new Map<string, number[]>();
  before.map(stringifyJson).forEach((text, from) => {
    if (!unused.get(text)?.push(from)) unused.set(text, [from]);
  });
  let previous = -1;
  return after.map((item) => {
    const equal = unused.get(stringifyJson(item)) ?? [];
    const [from] = equal.splice(
      Math.max(
        equal.findIndex((each) => each > previous),
        0,
      ),
      1,
    );
    previous = from ?? previous;
    return from;
  });
}

function editMembers({ text, container }: Value, steps: Step[], place: Layout): string {
  const { opening, members, closing } = container as Container;
  const { lineBreak, space } = place;
  const indent = indentOf(members, place);
  const commas = commasFor(steps, members);
  const output = new Output(lineBreak);
  output.addGap(opening);
  /** The space before a member that was removed, for the one that follows it on its line. */
  let vacated: string | undefined;

  steps.forEach((step, index) => {
    const { old } = step;
    if (step.after === undefined) {
      const { lead } = old as Member;
      const indentation = indentationIn(lead);
      output.addGap(lead.slice(0, lead.length - indentation.length));
      for (const comment of commentsOf(old as Member)) output.addGap(indentation + comment);
      vacated ??= indentation;
      return;
    }
    const usual = indent === undefined ? (index > 0 ? space : '') : lineBreak + indent;
    // The first of members that share a line has no space before it, until another goes in front.
    const lead = !old || (index > 0 && old === members[0] && old.lead === '') ? usual : old.lead;
    output.addGap(vacated !== undefined && /^[ \t]*$/.test(lead) ? vacated : lead);
    vacated = undefined;
    output.add(memberText(step, { ...place, indent }));
    output.addGap(old?.comma.slice(0, -1) ?? '');
    output.add(commas.has(step) ? ',' : '');
    output.addGap(old?.trail ?? '');
  });

  const isFirstFill = members.length === 0 && indent !== undefined && !LINE_BREAK.test(closing);
  output.addGap(isFirstFill ? closing.trimEnd() + lineBreak + (place.indent ?? '') : closing);
  output.add(text.slice(-1));
  const isEmpty = output.text.trim().length === 1;
  return text[0] + (isEmpty ? output.text.trim() : output.text);
}

function memberText({ old, name, after }: Step, place: Layout): string {
  if (old && after === AS_TYPED) return old.spelling + old.colon + old.text;
  if (old && !old.typo) return old.spelling + old.colon + editValue(old, after, place);
  return headOf(old ? old.name : name, place.space) + write(after, place);
}

/** The steps that end in a comma. A member that keeps its neighbour keeps its comma, or its lack of one. */
function commasFor(steps: Step[], members: Member[]): Set<Step> {
  const staying = steps.filter(({ after }) => after !== undefined);
  const successors = new Map(members.map((member, index) => [member, members[index + 1]]));
  const hasTrailingComma = Boolean(members[members.length - 1]?.comma);
  const hasComma = ({ old, after }: Step, index: number): boolean => {
    const next = staying[index + 1];
    // A comma too many is a member without text, and is nothing without it.
    if (old?.text === '' && after === AS_TYPED) return true;
    if (!next) return hasTrailingComma;
    const keepsNeighbour = old && next.old && successors.get(old) === next.old;
    return keepsNeighbour ? old.comma !== '' : true;
  };
  return new Set(staying.filter(hasComma));
}

/** The line break and the indentation at the end of a gap. */
function indentationIn(gap: string): string {
  let start = gap.length;
  while (gap[start - 1] === ' ' || gap[start - 1] === '\t') start--;
  if (gap[start - 1] === '\n') start--;
  if (gap[start - 1] === '\r') start--;
  return gap.slice(start);
}

/** The indentation for members, or `undefined` if they share a line. */
function indentOf(members: Member[], { indent, step }: Layout): string | undefined {
  if (members.length === 0) return indent === undefined ? undefined : indent + step;
  for (const { lead } of members) {
    const found = /[\r\n]([ \t]*)$/.exec(lead);
    if (found) return found[1];
  }
  return undefined;
}

/** Joins pieces of text, so that a comment that runs to the end of its line swallows none. */
class Output {
  text = '';
  private isInComment = false;
  private readonly lineBreak: string;

  constructor(lineBreak: string) {
    this.lineBreak = lineBreak;
  }

  add(piece: string): void {
    if (!piece) return;
    if (this.isInComment && !/^[\r\n]/.test(piece)) this.text += this.lineBreak;
    this.text += piece;
    this.isInComment = false;
  }

  /** Adds space and comments. */
  addGap(gap: string): void {
    if (!gap) return;
    this.add(gap);
    const comment = commentsIn(gap).pop();
    this.isInComment = comment?.[1] === '/' && gap.endsWith(comment);
  }
}

function headOf(name: string | undefined, space: string): string {
  return name === undefined ? '' : `${JSON.stringify(name)}:${space}`;
}

/** A new value, laid out as `JSON.stringify` would. */
function write(value: unknown, place: Layout): string {
  if (typeof value !== 'object' || value === null) return stringifyJson(value);
  const { indent, step, lineBreak, space } = place;
  const inner = { ...place, indent: indent === undefined ? undefined : indent + step };
  const isArray = Array.isArray(value);
  const members = Object.entries(value)
    .filter(([, part]) => part !== undefined)
    .map(([name, part]) => headOf(isArray ? undefined : name, space) + write(part, inner));
  const [open, close] = isArray ? '[]' : '{}';
  if (indent === undefined || members.length === 0) return open + members.join(`,${space}`) + close;
  return (
    open +
    members.map((member) => lineBreak + inner.indent + member).join() +
    lineBreak +
    indent +
    close
  );
}
