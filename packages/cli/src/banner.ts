import { VERSION } from '@tocsin/model';
import type { RunningServer } from '@tocsin/server';
import { type Address, formatAddress } from '@tocsin/telemetry';

/** What a service prints once it is ready. A line without a text is left out. */
export function banner(what: string, http: Address, lines: Readonly<Record<string, string | undefined>> = {}): string {
  const all = Object.entries({ Metrics: `http://${formatAddress(http)}/metrics`, ...lines });
  const shown = all.flatMap(([name, text]) => (text === undefined ? [] : `  ${name.padEnd(9)}${text}\n`));
  return `${what} ${VERSION} is ready.\n${shown.join('')}`;
}

export function serverBanner(
  { http, trapper, generatedPassword }: RunningServer,
  data: string,
  sitesUrl?: string,
): string {
  const password = generatedPassword
    ? `the password ${generatedPassword} (shown only this once)`
    : 'the password that was set at the first start (--reset-admin-password sets a new one)';
  const api = `http://${formatAddress(http)}/api_jsonrpc.php`;
  const lines = { API: api, Trapper: formatAddress(trapper), Sites: sitesUrl, Data: data };
  return `${banner('Tocsin', http, lines)}  Sign in as Admin, with ${password}\n`;
}
