import { CookieJar } from 'tough-cookie';
import type { Header } from './request.ts';

const MAX_COOKIES = 1000;

/** The cookies of one run of a web scenario or a script. */
export class Cookies {
  // Sites on a private network have names that no list of public suffixes knows.
  readonly #jar = new CookieJar(undefined, { rejectPublicSuffixes: false });
  #taken = 0;

  take({ href }: URL, lines: readonly string[]): void {
    for (const line of lines)
      if (this.#taken++ < MAX_COOKIES) this.#jar.setCookieSync(line, href, { ignoreError: true });
  }

  headersFor({ href }: URL): Header[] {
    const pairs = this.#jar.getCookieStringSync(href);
    return pairs === '' ? [] : [['Cookie', pairs]];
  }
}
