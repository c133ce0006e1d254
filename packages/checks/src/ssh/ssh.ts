import { readFile } from 'node:fs/promises';
import { type CommandTask, MAX_VALUE_BYTES } from '@tocsin/model';
import { fileIn, withTimeout } from '@tocsin/runtime';
import type { ClientChannel } from 'ssh2';
import { portOf } from '../poller.ts';

const BY_KEY = 1;

/** As in Zabbix, the host's key is not checked. With a private key, the password is its passphrase. */
export async function runOverSsh(
  host: string,
  login: CommandTask['login'],
  command: string,
  timeoutMs: number,
  keys: string | undefined,
  encoding?: string,
): Promise<{ code: number; output: string }> {
  const { authtype, username, password, privatekey, port } = login;
  const secret =
    authtype === BY_KEY
      ? { privateKey: await readFile(fileIn(keys, '--keys', privatekey)), passphrase: password }
      : { password, tryKeyboard: true };
  const [client, decoder] = [new (await import('ssh2')).default.Client(), new TextDecoder(encoding || 'utf8')];
  const session = new Promise<{ code: number; output: string }>((resolve, reject) => {
    const collect = (channel: ClientChannel): void => {
      let output = '';
      for (const stream of [channel, channel.stderr]) {
        stream.on(
          'data',
          (chunk: Buffer) =>
            (output += decoder.decode(chunk, { stream: true })).length > MAX_VALUE_BYTES &&
            reject(new Error('the command printed too much')),
        );
      }
      channel.on('close', (code?: number) => resolve({ code: code ?? -1, output: output.trimEnd() }));
    };
    client.on('error', reject).on('close', () => reject(new Error('the connection was closed')));
    client.on('keyboard-interactive', (_, __, ___, prompts, answer) => answer(prompts.map(() => password)));
    client.on('ready', () =>
      client.exec(command.replaceAll('\r\n', '\n'), (error, channel) => (error ? reject(error) : collect(channel))),
    );
    client.connect({ host, port: portOf(port || '22'), username, ...secret });
  });
  return withTimeout(timeoutMs, 'SSH', session).finally(() => client.destroy());
}
