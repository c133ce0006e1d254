import { StartupError } from './errors.ts';

/** Parses the URL of a flag. The error message does not repeat the URL, which may hold a password. */
export function parseUrl(flag: string, text: string, protocols: readonly string[]): URL {
  const url = URL.canParse(text.trim()) ? new URL(text.trim()) : undefined;
  if (url?.hostname && protocols.includes(url.protocol.slice(0, -1))) return url;
  const examples = protocols.map((protocol) => `${protocol}://HOST:PORT`);
  throw new StartupError(`${flag} must be a URL such as ${examples.join(' or ')}.`);
}

export function parseNatsUrls(flag: string, text: string): URL[] {
  return text.split(',').map((url) => parseUrl(flag, url, ['nats', 'tls']));
}
