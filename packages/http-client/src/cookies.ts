import { CookieJar } from 'tough-cookie';
const MAX_COOKIES = 1000;

/** The cookies of one run of a web scenario or a script. */
export class Cookies {
  // Hosts on a private network have domains that the public suffix list does not know.
  readonly #jar = new CookieJar(undefined, { rejectPublicSuffixes: false });
  #receivedCount = 0;

  store({ href }: URL, lines: readonly string[]): void {
    for (const line of lines)
      if (this.#receivedCount++ < MAX_COOKIES) this.#jar.setCookieSync(line, href, { ignoreError: true });
  }

  /** The value of the Cookie header for a URL, or an empty string. */
  headerFor({ href }: URL): string {
    return this.#jar.getCookieStringSync(href);
  }
}
