/** A document cannot be parsed, or a query on it is malformed or fails. */
export class DocumentError extends Error {}

/** The document itself is invalid, as opposed to the query. */
export class MalformedDocument extends DocumentError {}
