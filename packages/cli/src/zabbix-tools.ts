import { VERSION } from '@tocsin/model';
import { Option } from 'commander';
import { certificateFile, crlFile, integer, keyFile, nonEmpty, oneOf } from './flag-values.ts';
import { flagWithoutEnv } from './flags.ts';
import type { AddCommand } from './program.ts';
import { runCommand } from './run.ts';

const port = integer(1, 65_535);
const sourceFlag = (): Option => flagWithoutEnv('-I, --source-address <address>', 'local IP address to connect from');

const tlsFlags = (): Option[] => [
  flagWithoutEnv(
    '--tls-connect <mode>',
    'encryption to use: unencrypted, psk or cert',
    oneOf('unencrypted', 'psk', 'cert'),
  ),
  flagWithoutEnv('--tls-psk-identity <identity>', 'identity of the pre-shared key'),
  flagWithoutEnv('--tls-psk-file <file>', 'file with the pre-shared key in hexadecimal'),
  flagWithoutEnv('--tls-ca-file <file>', 'CA certificate for verifying the peer', certificateFile),
  flagWithoutEnv('--tls-crl-file <file>', 'lists of revoked certificates', crlFile),
  flagWithoutEnv('--tls-cert-file <file>', 'certificate to present to the peer', certificateFile),
  flagWithoutEnv('--tls-key-file <file>', 'private key for --tls-cert-file', keyFile),
  flagWithoutEnv('--tls-cipher <ciphers>', 'OpenSSL cipher string for TLS 1.2', nonEmpty),
  flagWithoutEnv('--tls-cipher13 <ciphers>', 'OpenSSL cipher suites for TLS 1.3', nonEmpty),
];

/** Adds the commands that replace `zabbix_sender`, `zabbix_get` and `zabbix_js`. */
export function addZabbixTools(command: AddCommand): void {
  // A mistake in the flags exits with 1, as it does there. To the caller of a sender, 2 means that values were sent.
  const zabbixTool: AddCommand = (...declaration) =>
    command(...declaration)
      .version(VERSION, '-V, --version', 'print the version')
      .exitOverride(({ exitCode }) => process.exit(exitCode));
  addSend(zabbixTool);
  addGet(zabbixTool);
  addJs(zabbixTool);
}

function addSend(command: AddCommand): void {
  const sendFlags = [
    flagWithoutEnv('-z, --zabbix-server <host>', 'address of the server or proxy (default: 127.0.0.1)'),
    flagWithoutEnv('-p, --port <port>', 'trapper port (default: 10051)', port),
    sourceFlag(),
    flagWithoutEnv('-s, --host <name>', 'name of the host that the item belongs to'),
    flagWithoutEnv('-k, --key <key>', 'item key'),
    flagWithoutEnv('-o, --value <value>', 'value to send'),
    flagWithoutEnv('-i, --input-file <file>', 'file of "host key value" lines, or - for standard input'),
    flagWithoutEnv(
      '-c, --config <file>',
      'agent configuration file to read the servers, host name and TLS settings from',
    ),
    flagWithoutEnv('-t, --timeout <seconds>', 'timeout of each request', integer(1, 600), '60'),
    new Option('-T, --with-timestamps', 'each input line has a Unix time before its value'),
    new Option('-N, --with-ns', 'each input line has nanoseconds after its Unix time'),
    new Option('-g, --group', 'send the values of each host in requests of their own'),
    flagWithoutEnv('--tls-server-cert-issuer <name>', "issuer that the server's certificate must have"),
    flagWithoutEnv('--tls-server-cert-subject <name>', "subject that the server's certificate must have"),
    new Option('-r, --real-time', 'accepted for compatibility: the lines of a pipe are always sent as they arrive'),
    new Option('-v, --verbose', 'accepted for compatibility: the reason for a refused value is always printed'),
  ];
  command(
    'send',
    'Send values, as zabbix_sender does',
    [sendFlags, tlsFlags()],
    ['-s web1 -k queue.length -o 12', '-T -i values.txt'],
  ).action((options) => runCommand(async () => (await import('./commands/send.ts')).send(options)));
}

function addGet(command: AddCommand): void {
  const getFlags = [
    flagWithoutEnv('-s, --host <address>', 'address of the agent').makeOptionMandatory(),
    flagWithoutEnv('-p, --port <port>', 'port of the agent', port, '10050'),
    sourceFlag(),
    flagWithoutEnv('-k, --key <key>', 'item key to request').makeOptionMandatory(),
    flagWithoutEnv('-t, --timeout <seconds>', 'timeout of the request', integer(1, 600), '30'),
    flagWithoutEnv(
      '-P, --protocol <name>',
      'protocol: auto, json or plaintext',
      oneOf('auto', 'json', 'plaintext'),
      'auto',
    ),
    flagWithoutEnv('--tls-agent-cert-issuer <name>', "issuer that the agent's certificate must have"),
    flagWithoutEnv('--tls-agent-cert-subject <name>', "subject that the agent's certificate must have"),
  ];
  command(
    'get',
    'Get a value from an agent, as zabbix_get does',
    [getFlags, tlsFlags()],
    ['-s 127.0.0.1 -k system.uptime'],
  ).action((options) => runCommand(async () => (await import('./commands/get.ts')).get(options)));
}

function addJs(command: AddCommand): void {
  const flags = [
    flagWithoutEnv('-s, --script <file>', 'file with the script, or - for standard input').makeOptionMandatory(),
    flagWithoutEnv('-p, --param <value>', 'value to pass to the script').conflicts('input'),
    flagWithoutEnv('-i, --input <file>', 'file with the value, or - for standard input'),
    flagWithoutEnv('-t, --timeout <seconds>', 'time limit of the script', integer(1, 60), '10'),
    flagWithoutEnv('-l, --loglevel <level>', 'highest level of Zabbix.log to print, from 0 to 5', integer(0, 5), '3'),
  ];
  command(
    'js',
    'Run a script of an item, a preprocessing step or a webhook, as zabbix_js does',
    [flags],
    ['-s step.js -p 12', '-s webhook.js -i parameters.json -l 4'],
  ).action((options) => runCommand(async () => (await import('./commands/js.ts')).js(options)));
}
