import { VERSION } from '@tocsin/model';
import { type Address, formatAddress } from '@tocsin/runtime';
import type { RunningServer, ServerOptions } from '@tocsin/server';

/** Formats what a service prints once it is ready. Entries whose value is undefined are left out. */
export function banner(
  title: string,
  http: Address,
  entries: Readonly<Record<string, string | undefined>> = {},
): string {
  const withMetrics = Object.entries({ Metrics: `http://${formatAddress(http)}/metrics`, ...entries });
  const lines = withMetrics.flatMap(([name, text]) => (text === undefined ? [] : `  ${name.padEnd(9)}${text}\n`));
  return `${title} ${VERSION} is ready.\n${lines.join('')}`;
}

export function serverBanner(
  { http, addresses, generatedPassword }: RunningServer,
  { data, tlsCert }: Pick<ServerOptions, 'data' | 'tlsCert'>,
  sitesUrl?: string,
): string {
  const password = generatedPassword
    ? `the password ${generatedPassword} (shown only this once)`
    : 'the password that was set at the first start (--reset-admin-password sets a new one)';
  const origin = `${tlsCert ? 'https' : 'http'}://${formatAddress(http)}`;
  const lines = {
    Metrics: `${origin}/metrics`,
    Web: `${origin}/`,
    API: `${origin}/api_jsonrpc.php`,
    ...addresses,
    Sites: sitesUrl,
    Data: data,
  };
  return `${banner('Tocsin', http, lines)}  Sign in as Admin, with ${password}\n`;
}
