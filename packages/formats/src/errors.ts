/** A document cannot be read, or a query on it is malformed or cannot be answered. */
export class DocumentError extends Error {}

/** The value is not of the format at all, as opposed to the query being at fault. */
export class MalformedDocument extends DocumentError {}
