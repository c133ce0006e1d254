import type { MessagePort } from 'node:worker_threads';

/** How far the XPath thread is with the current request. */
export const Phase = { parsing: 0, evaluating: 1, done: 2 } as const;

export interface XPathThreadData {
  readonly port: MessagePort;
  /** One cell of shared memory that holds a `Phase`. */
  readonly phase: Int32Array;
}

export interface XPathRequest {
  /** Undefined if the document is the same as in the previous request. */
  readonly xml: string | undefined;
  readonly path: string;
}

export type XPathReply =
  | { readonly result: string }
  | { readonly error: string; readonly kind: 'malformed document' | 'invalid query' | 'crash' };
