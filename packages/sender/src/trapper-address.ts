import { isIPv6 } from 'node:net';
import type { Address } from '@tocsin/runtime';

export const TRAPPER_PORT = 10_051;

/** Parses `HOST`, `HOST:PORT` or `[IPv6]:PORT`. */
export function parseTrapperAddress(text: string): Address | undefined {
  if (isIPv6(text)) return { host: text, port: TRAPPER_PORT };
  const [, ipv6, name, port = TRAPPER_PORT] = /^(?:\[(.+)\]|([^:]+))(?::(\d+))?$/.exec(text) ?? [];
  const host = ipv6 ?? name;
  return host === undefined || Number(port) > 65_535 ? undefined : { host, port: Number(port) };
}
