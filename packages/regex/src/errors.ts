/** A pattern is malformed, or a match exceeded a limit. */
export class RegexError extends Error {}

/** A match exceeded the limit on steps or on backtracking memory. */
export class RunawayError extends RegexError {
  constructor() {
    super('the regular expression takes too many steps on this text');
  }
}
