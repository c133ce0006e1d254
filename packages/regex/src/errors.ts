/** A pattern is malformed, or a match had to be given up. */
export class RegexError extends Error {}

export class RunawayError extends RegexError {
  constructor() {
    super('the regular expression takes too many steps on this text');
  }
}
