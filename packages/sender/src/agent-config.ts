import { readdir, readFile, stat } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { type Address, messageOf, StartupError } from '@tocsin/runtime';
import { decodeText, matchesParts } from '@tocsin/utils';
import type { TlsOptions } from './peer.ts';
import { parseTrapperAddress } from './trapper-address.ts';

interface AgentConfig extends TlsOptions {
  /** Each gets all values. Each is a cluster: its nodes are tried in turn. */
  readonly servers?: readonly (readonly Address[])[];
  readonly host?: string;
  readonly sourceAddress?: string;
}

/** As in Zabbix. It ends a file that includes itself. */
const MAX_INCLUDE_DEPTH = 10;

/**
 * Reads what a sender needs from a Zabbix agent's configuration file, and from the files that it includes. `tlsConnect`
 * overrides the file's `TLSConnect`. Certificates are read only if they will be used.
 */
export async function readAgentConfig(path: string, tlsConnect?: string): Promise<AgentConfig> {
  const settings = new Map<string, string>();
  await readSettings(path, settings, 0);
  const mode = tlsConnect ?? settings.get('TLSConnect');
  const readPem = async (name: string): Promise<string | undefined> =>
    settings.has(name) && (mode ?? 'cert') === 'cert' ? readText(settings.get(name)!) : undefined;
  const servers = settings.get('ServerActive') || undefined;
  return {
    servers: servers?.split(',').map((cluster) => cluster.split(';').map(parseServer)),
    host: settings.get('Hostname')?.split(',')[0]!.trim(),
    sourceAddress: settings.get('SourceIP'),
    tlsConnect: mode,
    tlsPskIdentity: settings.get('TLSPSKIdentity'),
    tlsPskFile: settings.get('TLSPSKFile'),
    tlsCaFile: await readPem('TLSCAFile'),
    tlsCrlFile: await readPem('TLSCRLFile'),
    tlsCertFile: await readPem('TLSCertFile'),
    tlsKeyFile: await readPem('TLSKeyFile'),
    tlsServerCertIssuer: settings.get('TLSServerCertIssuer'),
    tlsServerCertSubject: settings.get('TLSServerCertSubject'),
  };
}

const cannotRead =
  (path: string) =>
  (error: unknown): never => {
    throw new StartupError(`cannot read ${path}: ${messageOf(error)}.`);
  };

async function readText(path: string): Promise<string> {
  const bytes = await readFile(path).catch(cannotRead(path));
  return decodeText(bytes) ?? bytes.toString('latin1');
}

/** A later setting replaces an earlier one. */
async function readSettings(path: string, settings: Map<string, string>, depth: number): Promise<void> {
  if (depth > MAX_INCLUDE_DEPTH)
    throw new StartupError(`${path} is included more than ${MAX_INCLUDE_DEPTH} levels deep.`);
  for (const [index, line] of (await readText(path)).split(/\r*\n|\r/).entries()) {
    const text = line.trim();
    if (text === '' || text.startsWith('#')) continue;
    const equals = text.indexOf('=');
    if (equals < 0) throw new StartupError(`${path}:${index + 1}: the line must be NAME=VALUE, or begin with "#".`);
    const name = text.slice(0, equals).trimEnd();
    const value = text.slice(equals + 1).trimStart();
    if (name === 'Include') {
      for (const file of await includedFiles(resolve(dirname(path), value)))
        await readSettings(file, settings, depth + 1);
    } else {
      settings.set(name, value);
    }
  }
}

/** An `Include` names a file, a folder, or files by a name with `*` in it. */
async function includedFiles(path: string): Promise<string[]> {
  const isPattern = basename(path).includes('*');
  if (!isPattern && !(await stat(path).catch(cannotRead(path))).isDirectory()) return [path];
  const folder = isPattern ? dirname(path) : path;
  const parts = (isPattern ? basename(path) : '*').split('*');
  const entries = await readdir(folder, { withFileTypes: true }).catch(cannotRead(folder));
  return entries
    .filter((entry) => !entry.isDirectory() && matchesParts(parts, entry.name))
    .map(({ name }) => join(folder, name))
    .sort();
}

function parseServer(entry: string): Address {
  const address = parseTrapperAddress(entry.trim());
  if (!address) throw new StartupError(`${JSON.stringify(entry.trim())} in ServerActive is not HOST or HOST:PORT.`);
  return address;
}
