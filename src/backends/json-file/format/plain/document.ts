// A settings file as the reader has found it, and what is wrong with it.

import { quote } from '../../../../base/errors.js';
import { type FileProblem, MOST_PROBLEMS } from '../../../../base/problems.js';
import { placeFinder } from './tokens.js';

/** A whole file, as the pieces of its text in order. */
export interface Document {
  /** The space and the comments at its start. */
  opening: string;
  /** Unreadable text before its value. */
  heading?: Member | undefined;
  root?: Value;
  closing: string;
  /** Unreadable text after its value. */
  footer?: Member | undefined;
}

/** A value and its text. */
export interface Value {
  text: string;
  /** What it says. An object lacks the fields that cannot be read. */
  data: unknown;
  container?: Container | undefined;
}

/** What stands between the brackets of an object or a list. */
export interface Container {
  /** The comments on the line of the opening bracket. */
  opening: string;
  members: Member[];
  /** The space and the comments before the closing bracket. */
  closing: string;
}

/** A field or an item. One that cannot be read has no `data`, and all of it is in `text`. */
export interface Member extends Value {
  /** Where it starts, after `lead`. */
  start: number;
  /** The space and the comments before it. */
  lead: string;
  name?: string | undefined;
  /** The name as it is written. */
  spelling: string;
  /** The colon, with the space and the comments around it. */
  colon: string;
  /** Its comma, if it has one, with all that stands before that. */
  comma: string;
  /** The comments that follow on its line. */
  trail: string;
  /** Why its value is not in use. */
  typo?: { mistake: Mistake; at: number };
  /** With a typo: the fields that its text may be about. */
  standsFor?: string[];
  /** With a typo: the name to tell the user, if that is clear. */
  label?: string | undefined;
}

/** The kinds of typo. */
export type Mistake = keyof typeof ADVICE;

const ADVICE = {
  value: 'cannot be read. Check its quotes, commas and spelling.',
  text: 'cannot be read. Write a setting as "name": value, and start a comment with //.',
  quote: 'lacks its closing quote.',
  backslash: 'has a single backslash. Write each backslash twice, or use / in a path.',
  number: 'has a number that is too long to be kept exactly. Put it in quotes.',
  twice: 'is written more than once. The last one counts.',
};

/** A member with a typo, and the path of the object that holds it. */
export interface Flaw {
  member: Member;
  parent: string[];
  /** The objects and lists on that path, from the root on. */
  holders: Value[];
  isInList: boolean;
}

/** The members with a typo, in the order of the text. */
export function flawsIn({ heading, root, footer }: Document): Flaw[] {
  const flaws: Flaw[] = [];
  const names: string[] = [];
  const holders: Value[] = root ? [root] : [];
  const visit = (members: (Member | undefined)[], isInList: boolean): void => {
    members.forEach((member, index) => {
      if (member?.typo) flaws.push({ member, parent: [...names], holders: [...holders], isInList });
      else if (member?.container) {
        names.push(member.name ?? `${index}`);
        holders.push(member);
        visit(member.container.members, isInList || member.text[0] === '[');
        names.pop();
        holders.pop();
      }
    });
  };
  visit([heading, ...(root?.container?.members ?? []), footer], false);
  return flaws;
}

/** The paths of the settings that a flaw may be about. A list is one value, and has none inside. */
export function pathsOf({ member, parent, isInList }: Flaw): string[][] {
  return isInList ? [] : (member.standsFor ?? []).map((name) => [...parent, name]);
}

/** What to tell the app's user. */
export function problemsOf(flaws: Flaw[], text: string): FileProblem[] {
  const placeOf = placeFinder(text);
  return flaws.slice(0, MOST_PROBLEMS).map(({ member: { label, typo }, parent }) => {
    const { mistake, at } = typo as NonNullable<Member['typo']>;
    if (label === undefined) return { message: `Some text ${ADVICE[mistake]}`, ...placeOf(at) };
    const name = [...parent, label].join('.');
    return { message: `${quote(name)} ${ADVICE[mistake]}`, name, ...placeOf(at) };
  });
}
