import { stat } from 'node:fs/promises';
import type { Peer, SenderRow } from '@tocsin/protocol';
import { type Address, formatAddress, messageOf, StartupError } from '@tocsin/runtime';
import {
  createPeer,
  openInput,
  parseSenderLine,
  readAgentConfig,
  readLines,
  sendToCluster,
  type TlsOptions,
  TRAPPER_PORT,
} from '@tocsin/sender';
import { groupBy, slices } from '@tocsin/utils';
import { type CommandResult, warn } from '../run.ts';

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
  readonly group?: boolean;
  readonly timeout: number;
}

/** As in `zabbix_sender`, which prints a line for each request. */
const ROWS_PER_REQUEST = 250;

/** `location` names the row in messages. */
type InputRow = SenderRow & { readonly location: string };

/** Exits as `zabbix_sender` does: with 1 if nothing could be sent, and with 2 if some values were refused or a server missed them. */
export async function send(flags: SendOptions): Promise<CommandResult> {
  const agentConfig = flags.config === undefined ? undefined : await readAgentConfig(flags.config, flags.tlsConnect);
  const options: SendOptions = { ...agentConfig, ...flags };
  const { zabbixServer, port, inputFile, key, value } = options;
  checkInput(options);
  const configured = zabbixServer === undefined ? agentConfig?.servers : undefined;
  const servers = configured ?? [[{ host: zabbixServer ?? '127.0.0.1', port: TRAPPER_PORT }]];
  const addresses = servers.map((nodes) => nodes.map((node) => ({ host: node.host, port: port ?? node.port })));
  // A server that is named twice would store each value twice.
  const distinct = new Map(addresses.map((nodes) => [nodes.map(formatAddress).join(), nodes]));
  const peerOf = (node: Address): Promise<Peer> => createPeer(node, options.timeout, options);
  const clusters = new Set(await Promise.all(Array.from(distinct.values(), (nodes) => Promise.all(nodes.map(peerOf)))));
  const counts = { sent: 0, skipped: 0, failed: 0 };

  function skip(location: string, reason: string): void {
    counts.skipped++;
    warn(`${location}: ${reason}`);
  }

  async function deliver(rows: readonly InputRow[]): Promise<void> {
    const data = rows.map(({ location: _, ...row }) => row);
    for (const nodes of clusters) {
      try {
        const { from, info, failed, refused } = await sendToCluster(nodes, data);
        for (const [index, reason] of refused) warn(`${rows[index]!.location}: refused, as ${reason}`);
        process.stdout.write(`Response from "${formatAddress(from)}": "${info}"\n`);
        counts.failed += failed;
      } catch (error) {
        if (clusters.size === 1) throw error;
        warn(messageOf(error));
        clusters.delete(nodes);
      }
    }
    counts.sent += rows.length;
  }

  async function deliverInRequests(rows: readonly InputRow[]): Promise<void> {
    const groups = options.group ? groupBy(rows, ({ host }) => host).values() : [rows];
    for (const group of groups) for (const batch of slices(group, ROWS_PER_REQUEST)) await deliver(batch);
  }

  async function deliverFile(path: string): Promise<void> {
    // The next line of a pipe may take hours, so its rows do not wait for a request to fill.
    const isPipe = path === '-' || !(await stat(path).catch(() => undefined))?.isFile();
    const waiting: InputRow[] = [];
    for await (const lines of readLines(path, openInput(path), skip)) {
      for (const { location, text } of lines) {
        const row = parseSenderLine(text, options);
        if (typeof row === 'string') skip(location, row);
        else waiting.push({ ...row, location });
      }
      const remainder = isPipe ? 0 : waiting.length % ROWS_PER_REQUEST;
      await deliverInRequests(waiting.splice(0, waiting.length - remainder));
    }
    await deliverInRequests(waiting);
  }

  if (inputFile === undefined) await deliver([{ location: `${options.host} ${key}`, host: options.host, key, value }]);
  else await deliverFile(inputFile);
  const output = `sent: ${counts.sent}; skipped: ${counts.skipped}; total: ${counts.sent + counts.skipped}\n`;
  if (counts.skipped > 0) return { output, exitCode: 1 };
  return { output, exitCode: counts.failed > 0 || clusters.size < distinct.size ? 2 : 0 };
}

function checkInput({ inputFile, host, key, value, config, withTimestamps, withNs }: SendOptions): void {
  if (inputFile !== undefined && (key ?? value) !== undefined)
    throw new StartupError('-k and -o cannot be used with -i.');
  if (withNs && !withTimestamps) throw new StartupError('-N needs -T.');
  if (inputFile !== undefined) return;
  if (host === undefined && config !== undefined)
    throw new StartupError(`${config} has no Hostname, so -s is required. A sender does not use HostnameItem.`);
  if ([host, key, value].includes(undefined)) throw new StartupError('either -s, -k and -o, or -i is required.');
}
