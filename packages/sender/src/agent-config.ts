import { readFile } from 'node:fs/promises';
import { messageOf, StartupError } from '@tocsin/runtime';
import { decodeText } from '@tocsin/utils';
import type { TlsOptions } from './trapper-client.ts';

interface AgentConfig extends TlsOptions {
  readonly zabbixServer?: string;
  readonly port?: number;
  readonly host?: string;
}

/** Reads the first active server, the first host name and the TLS settings from a Zabbix agent's configuration file. */
export async function readAgentConfig(path: string): Promise<AgentConfig> {
  const bytes = await readFile(path).catch((error: unknown) => {
    throw new StartupError(`cannot read ${path}: ${messageOf(error)}.`);
  });
  const text = decodeText(bytes) ?? '';
  const setting = (name: string): string | undefined =>
    new RegExp(`^\\s*${name}\\s*=(.*)`, 'm').exec(text)?.[1]!.trim();
  const readPem = (name: string): Promise<string | undefined> =>
    readFile(setting(name) ?? '', 'utf8').catch(() => undefined);
  const [, ipv6, hostname, port] = /^(?:\[(.+?)\]|([^:,;]+))(?::(\d+))?/.exec(setting('ServerActive') ?? '') ?? [];
  return {
    zabbixServer: ipv6 ?? hostname,
    port: port ? Number(port) : undefined,
    host: setting('Hostname')?.split(',')[0],
    tlsConnect: setting('TLSConnect'),
    tlsPskIdentity: setting('TLSPSKIdentity'),
    tlsPskFile: setting('TLSPSKFile'),
    tlsCaFile: await readPem('TLSCAFile'),
    tlsCertFile: await readPem('TLSCertFile'),
    tlsKeyFile: await readPem('TLSKeyFile'),
  };
}
