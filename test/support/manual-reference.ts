import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';
import { createLogger, DROP_REASONS, PROCESS_TYPES, Telemetry } from '../../packages/telemetry/dist/index.js';
import { METRICS } from '../../packages/telemetry/dist/metrics.js';
import { ROOT } from './programs.ts';

const GENERATED =
  '<!-- Generated from the program. To update it, run: npx vitest run test/manual.test.ts -u -t rewrites -->';

const code = (text) => (text === undefined ? '' : `\`${text}\``);
const capitalised = (text) => text.replace(/^[a-z](?=[a-z]*(?: |$))/, (letter) => letter.toUpperCase());
/** Plain text as Markdown, with flags as code. */
const prose = (text) => text.replace(/[<*[]/g, '\\$&').replace(/(?<=^| )--[a-z-]+/g, code);

function table(headings, rows) {
  const line = (cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  return [headings, headings.map(() => '-'), ...rows].map(line).join('\n');
}

async function page(parts) {
  const filepath = join(ROOT, 'docs/page.md');
  return format(parts.filter(Boolean).join('\n\n'), { ...(await resolveConfig(filepath)), filepath });
}

function flagRow({ usage, names, description, fallback, preset, variable }) {
  const alone = preset && !usage.includes('[yes]') ? `. Without a value: ${code(preset.replaceAll('"', ''))}` : '';
  // The help shows the number for the machine that it runs on.
  const shownDefault = names.includes('--threads') ? 'Cores minus one, from 1 to 8' : code(fallback);
  return [code(usage), prose(capitalised(description)) + alone, shownDefault, code(variable)];
}

function commandSection({ name, usage, description, flags, examples }) {
  const rows = flags.filter(({ names }) => !names.includes('--help')).map(flagRow);
  return [
    `## tocsin ${name}`,
    `${prose(description).replace(/\.$/, '')}.`,
    `Usage: ${code(usage)}`,
    ['```sh', ...examples, '```'].join('\n'),
    rows.length > 0 && table(['Flag', 'Meaning', 'Default', 'Variable'], rows),
  ];
}

export function commandLinePage(commands) {
  return page([
    '# Command line',
    GENERATED,
    `This page lists every command and flag, as \`tocsin COMMAND --help\` does. In a checkout, \`tocsin\` is
\`node packages/cli/bin/tocsin.js\`.`,
    `- You can set a flag through its variable. If you give both, the flag wins.
- A time is written like \`30s\`, \`12h\` or \`7d\`, and a size like \`512M\` or \`4G\`.
- Other users of a machine can see a command's flags, so give passwords and tokens as variables.
- A mistake in the flags gives exit code 2, or 1 in \`send\`, \`get\` and \`js\`, as in Zabbix's tools.`,
    table(
      ['Command', 'Purpose'],
      commands.map(({ name, description }) => [`[${code(name)}](#tocsin-${name})`, prose(description)]),
    ),
    ...commands.flatMap(commandSection),
  ]);
}

/** Every metric that some kind of service registers. */
function allMetrics() {
  const telemetry = new Telemetry(createLogger({ logLevel: 'error', logFormat: 'text' }));
  for (const name of Object.keys(METRICS))
    if (!telemetry.registry.getSingleMetric(`tocsin_${name}`)) telemetry.metric(name, () => 0);
  return telemetry.registry.getMetricsAsArray().filter(({ name }) => name.startsWith('tocsin_'));
}

export function metricsPage() {
  const metrics = allMetrics().toSorted((a, b) => (a.name < b.name ? -1 : 1));
  return page([
    '# Metrics',
    GENERATED,
    'Every service serves Prometheus metrics at `/metrics` on its `--http` address, without a login:',
    "```sh\ncurl -s http://127.0.0.1:8080/metrics | grep '^tocsin_leader'\n```",
    '<!-- output -->',
    '```text\ntocsin_leader 1\n```',
    `Scrape every server, worker and proxy. Each has the metrics of [the parts that it runs](concepts.md#services), and
Node's standard \`process_*\` and \`nodejs_*\` metrics. [Self-monitoring](cluster.md#self-monitoring) has alerting rules, a
dashboard and the matching internal items.`,
    '## All metrics',
    table(
      ['Metric', 'Type', 'Label', 'Meaning'],
      metrics.map(({ name, type, labelNames, help }) => [
        code(name),
        type,
        labelNames.map(code).join(', '),
        prose(help),
      ]),
    ),
    '## Labels',
    table(
      ['Label', 'Values'],
      [
        ['`activity`', 'The name of the failing activity, as in the log'],
        ['`delay`', '`5s`, `10s`, `30s`, `1m`, `5m`, `10m`'],
        ['`partition`', 'The number of the partition, from 0'],
        ['`proxy`', 'The name of the proxy'],
        ['`reason`', 'A [drop reason](#drop-reasons)'],
        ['`type` of a [process](cluster.md#scaling-by-busy-rate)', PROCESS_TYPES.map(code).join(', ')],
        ['`type` of a value', '`float`, `unsigned`, `character`, `log`, `text`'],
      ],
    ),
    '## Drop reasons',
    `\`tocsin_values_dropped_total\` counts what Tocsin refused or discarded, by reason. To see the latest cases with their
host and key, open **Cluster health** or call the API method \`drop.get\`.`,
    table(
      ['Reason', 'Meaning'],
      Object.entries(DROP_REASONS).map(([reason, meaning]) => [code(reason), prose(capitalised(meaning))]),
    ),
  ]);
}
