/**
 * Evaluates an XPath where it can be stopped, and throws a `DocumentError` if it takes too long. That needs a clock
 * and a thread, so `scripting` provides it.
 */
export type XPathRunner = (xml: string, path: string) => string;

const STRING_LITERAL = /"[^"]*"|'[^']*'/g;

/** Constructs that can visit the whole document again for each node of a predicate's context. */
const LEAVES_SUBTREE = [
  /\.\./,
  /\/\//,
  /id\s*\(/,
  // An absolute path: a slash that follows an operator, or anything else that does not end a step.
  /(?:and|or|div|mod)\//,
  /(?<![\w\]]|[/[]\*)\//,
];

/**
 * Whether an XPath's cost can grow as a power of the document's size. Such a path must go to an `XPathRunner`,
 * because libxml2 cannot be interrupted. The test errs towards true.
 */
export function mayRunAway(path: string): boolean {
  const syntax = path.replace(STRING_LITERAL, '""');
  if (syntax.includes('::')) return true;
  const firstPredicate = syntax.indexOf('[');
  return firstPredicate !== -1 && LEAVES_SUBTREE.some((pattern) => pattern.test(syntax.slice(firstPredicate)));
}
