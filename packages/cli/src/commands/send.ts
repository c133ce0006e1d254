import { readFile } from 'node:fs/promises';
import { askAgent, NOT_SUPPORTED, type SenderRow } from '@tocsin/protocol';
import { formatAddress, messageOf, StartupError } from '@tocsin/runtime';
import { openInput, peerAt, readLines, sendRows, type TlsOptions } from '@tocsin/sender';
import { decodeText, slices } from '@tocsin/utils';
import { asLines, type Outcome, warn } from '../run.ts';

interface SendOptions extends TlsOptions {
  readonly zabbixServer?: string;
  readonly port?: number;
  readonly host?: string;
  readonly config?: string;
  readonly key?: string;
  readonly value?: string;
  readonly inputFile?: string;
  readonly withTimestamps?: boolean;
  readonly withNs?: boolean;
  readonly timeout: number;
}

const ROWS_PER_REQUEST = 1000;
const FIELD = /\s*(?:"((?:[^"\\]|\\.)*)"(?=\s|$)|([^\s"]\S*))/y;

/** Exits as `zabbix_sender` does: with 1 if nothing could be sent, and with 2 if some values were refused. */
export async function send(given: SendOptions): Promise<Outcome> {
  const options = { ...(await fromAgentFile(given.config)), ...given };
  const { zabbixServer: host = '127.0.0.1', port = 10_051, inputFile, key, value } = options;
  if (inputFile === undefined && [options.host, key, value].includes(undefined))
    throw new StartupError('give -s, -k and -o, or else -i.');
  const peer = await peerAt({ host, port }, options.timeout, options);
  const [lines, counts] = [[] as string[], { sent: 0, skipped: 0, failed: 0 }];
  const skip = (place: string, reason: string): void => (counts.skipped++, warn(`${place}: ${reason}`));

  async function deliver(rows: readonly (SenderRow & { place: string })[]): Promise<void> {
    const { info, failed, refused } = await sendRows(
      peer,
      rows.map(({ place: _, ...row }) => row),
    );
    for (const [index, reason] of refused) warn(`${rows[index]!.place}: refused, as ${reason}`);
    lines.push(`Response from "${formatAddress(peer)}": "${info}"`);
    counts.sent += rows.length;
    counts.failed += failed;
  }

  if (inputFile === undefined) await deliver([{ place: `${options.host} ${key}`, host: options.host, key, value }]);
  for await (const batch of inputFile === undefined ? [] : readLines(inputFile, openInput(inputFile), skip)) {
    const rows = batch.flatMap(({ place, text }) => {
      const row = senderRow(text, options);
      return typeof row === 'string' ? (skip(place, row), []) : { ...row, place };
    });
    for (const some of slices(rows, ROWS_PER_REQUEST)) await deliver(some);
  }
  lines.push(`sent: ${counts.sent}; skipped: ${counts.skipped}; total: ${counts.sent + counts.skipped}`);
  return { output: asLines(lines), exitCode: counts.skipped > 0 ? 1 : counts.failed > 0 ? 2 : 0 };
}

/** A text says what is wrong. */
function senderRow(line: string, { host: usual, withTimestamps, withNs }: SendOptions): SenderRow | string {
  const names = ['host', 'key', ...(withTimestamps ? ['clock'] : []), ...(withNs ? ['ns'] : [])];
  const unquoted = (text: string): string =>
    text.replace(/\\([\\"n])/g, (_, sign: string) => (sign === 'n' ? '\n' : sign));
  const row: Record<string, string | undefined> = {};
  FIELD.lastIndex = 0;
  for (const name of names) {
    const [, inQuotes, bare] = FIELD.exec(line) ?? [];
    row[name] = inQuotes === undefined ? bare : unquoted(inQuotes);
    if (row[name] === undefined || (names.indexOf(name) > 1 && !/^\d+$/.test(row[name])))
      return `it must be: ${names.join(' ')} value`;
  }
  const rest = line.slice(FIELD.lastIndex).trimStart();
  if (rest === '') return 'the value is missing';
  if (row.host === '-' && usual === undefined) return '"-" as the host needs -s';
  return {
    ...row,
    host: row.host === '-' ? usual : row.host,
    value: /^".*"\s*$/s.test(rest) ? unquoted(rest.trimEnd().slice(1, -1)) : rest,
  };
}

async function fromAgentFile(path: string | undefined): Promise<Partial<SendOptions>> {
  if (path === undefined) return {};
  const text =
    decodeText(
      await readFile(path).catch((error: unknown) =>
        Promise.reject(new StartupError(`cannot read ${path}: ${messageOf(error)}.`)),
      ),
    ) ?? '';
  const setting = (name: string): string | undefined =>
    new RegExp(`^\\s*${name}\\s*=(.*)`, 'm').exec(text)?.[1]!.trim();
  const [, bracketed, plain, port] = /^(?:\[(.+?)\]|([^:,;]+))(?::(\d+))?/.exec(setting('ServerActive') ?? '') ?? [];
  const [tlsCaFile, tlsCertFile, tlsKeyFile] = await Promise.all(
    ['CA', 'Cert', 'Key'].map((part) => readFile(setting(`TLS${part}File`) ?? '', 'utf8').catch(() => undefined)),
  );
  const tls = {
    tlsConnect: setting('TLSConnect'),
    tlsPskIdentity: setting('TLSPSKIdentity'),
    tlsPskFile: setting('TLSPSKFile'),
    tlsCaFile,
    tlsCertFile,
    tlsKeyFile,
  };
  return {
    zabbixServer: bracketed ?? plain,
    port: port ? Number(port) : undefined,
    host: setting('Hostname')?.split(',')[0],
    ...tls,
  };
}

/** As with `zabbix_get`, a key that the agent does not support is an answer, and no failure. */
export async function get(
  options: TlsOptions & { host: string; port: number; key: string; timeout: number },
): Promise<string> {
  const peer = await peerAt(options, options.timeout, options);
  const reply = await askAgent(peer, options.key).catch((error: unknown) =>
    Promise.reject(new StartupError(`cannot ask ${formatAddress(peer)}: ${messageOf(error)}`)),
  );
  return `${'value' in reply ? reply.value : `${NOT_SUPPORTED}: ${reply.error}`}\n`;
}
