import type { Cookies } from './cookies.ts';

export type Header = readonly [name: string, value: string];

/** With the scheme `any`, the server chooses between basic and digest. */
export interface HttpLogin {
  readonly scheme: 'basic' | 'digest' | 'any' | 'NTLM' | 'Kerberos';
  readonly username: string;
  readonly password: string;
}

export interface HttpRequest {
  readonly url: string;
  readonly method: string;
  readonly headers: readonly Header[];
  readonly body?: string | Uint8Array;
  /** Covers the whole exchange, including redirects and authentication. */
  readonly timeoutMs: number;
  readonly proxy?: string;
  readonly followsRedirects?: boolean;
  readonly login?: HttpLogin;
  readonly tls?: {
    readonly verifiesPeer?: boolean;
    readonly verifiesHost?: boolean;
    readonly cert?: Buffer;
    readonly key?: Buffer;
    readonly passphrase?: string;
  };
  readonly cookies?: Cookies;
}

export interface ReplyHead {
  /** Such as `HTTP/1.1 200 OK`. */
  readonly statusLine: string;
  /** In the order and case in which the server sent them. */
  readonly headers: readonly Header[];
}

export interface HttpReply extends ReplyHead {
  readonly status: number;
  readonly body: string;
  /** The size of the body after decompression. */
  readonly bytes: number;
  /** The redirects that led to this reply, in order. */
  readonly redirects?: readonly ReplyHead[];
}

/** Returns the first value of a header. `name` must be in lower case. */
export function findHeader({ headers }: { headers: readonly Header[] }, name: string): string | undefined {
  return headers.find(([candidate]) => candidate.toLowerCase() === name)?.[1];
}
