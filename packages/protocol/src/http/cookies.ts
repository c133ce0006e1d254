import { ensure } from '@tocsin/model';
import type { Header } from './request.ts';

const MAX_COOKIES = 200;

/** The cookies of one web scenario or script. They last seconds, so each simply goes back to the host that set it. */
export class Cookies {
  readonly #byHost = new Map<string, Map<string, string>>();

  take({ hostname }: URL, lines: readonly string[]): void {
    const jar = ensure(this.#byHost, hostname, () => new Map<string, string>());
    for (const line of lines) {
      const [, name, value] = /^\s*([^=;\s]+)\s*=([^;]*)/.exec(line) ?? [];
      if (name !== undefined && jar.size < MAX_COOKIES) jar.set(name, value!.trim());
    }
  }

  headersFor({ hostname }: URL): Header[] {
    const pairs = Array.from(this.#byHost.get(hostname) ?? [], (pair) => pair.join('='));
    return pairs.length > 0 ? [['Cookie', pairs.join('; ')]] : [];
  }
}
