import { NOT_SUPPORTED, queryAgent, type SenderRow } from '@tocsin/protocol';
import { formatAddress, messageOf, StartupError } from '@tocsin/runtime';
import {
  createPeer,
  openInput,
  parseSenderLine,
  readAgentConfig,
  readLines,
  sendRows,
  type TlsOptions,
} from '@tocsin/sender';
import { slices } from '@tocsin/utils';
import { type CommandResult, joinLines, warn } from '../run.ts';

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

/** Exits as `zabbix_sender` does: with 1 if nothing could be sent, and with 2 if some values were refused. */
export async function send(flags: SendOptions): Promise<CommandResult> {
  const agentConfig = flags.config === undefined ? {} : await readAgentConfig(flags.config);
  const options: SendOptions = { ...agentConfig, ...flags };
  const { zabbixServer: host = '127.0.0.1', port = 10_051, inputFile, key, value } = options;
  if (inputFile === undefined && [options.host, key, value].includes(undefined))
    throw new StartupError('either -s, -k and -o, or -i is required.');
  const peer = await createPeer({ host, port }, options.timeout, options);
  const lines: string[] = [];
  const counts = { sent: 0, skipped: 0, failed: 0 };

  function skip(location: string, reason: string): void {
    counts.skipped++;
    warn(`${location}: ${reason}`);
  }

  async function deliver(rows: readonly (SenderRow & { location: string })[]): Promise<void> {
    const { info, failed, refused } = await sendRows(
      peer,
      rows.map(({ location: _, ...row }) => row),
    );
    for (const [index, reason] of refused) warn(`${rows[index]!.location}: refused, as ${reason}`);
    lines.push(`Response from "${formatAddress(peer)}": "${info}"`);
    counts.sent += rows.length;
    counts.failed += failed;
  }

  if (inputFile === undefined) {
    await deliver([{ location: `${options.host} ${key}`, host: options.host, key, value }]);
  } else {
    for await (const inputLines of readLines(inputFile, openInput(inputFile), skip)) {
      const rows = inputLines.flatMap(({ location, text }) => {
        const row = parseSenderLine(text, options);
        if (typeof row !== 'string') return { ...row, location };
        skip(location, row);
        return [];
      });
      for (const batch of slices(rows, ROWS_PER_REQUEST)) await deliver(batch);
    }
  }
  lines.push(`sent: ${counts.sent}; skipped: ${counts.skipped}; total: ${counts.sent + counts.skipped}`);
  const output = joinLines(lines);
  if (counts.skipped > 0) return { output, exitCode: 1 };
  return { output, exitCode: counts.failed > 0 ? 2 : 0 };
}

/** As with `zabbix_get`, an unsupported key is printed as the reply and is not a failure. */
export async function get(
  options: TlsOptions & { host: string; port: number; key: string; timeout: number },
): Promise<string> {
  const peer = await createPeer(options, options.timeout, options);
  const reply = await queryAgent(peer, options.key).catch((error: unknown) =>
    Promise.reject(new StartupError(`cannot query ${formatAddress(peer)}: ${messageOf(error)}`)),
  );
  return `${'value' in reply ? reply.value : `${NOT_SUPPORTED}: ${reply.error}`}\n`;
}
