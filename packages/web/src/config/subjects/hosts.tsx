import { Encryption, InterfaceType, InventoryMode, ProbeType } from '@tocsin/model';
import type { ReactNode } from 'react';
import { call } from '../../data/api.ts';
import { download } from '../../data/csv.ts';
import { useTask } from '../../data/query.ts';
import type { Plain, Texts } from '../../data/shapes.ts';
import { ago } from '../../data/time.ts';
import { bits, choice, code, lines, many, one, rows, secret, text, yesOrNo } from '../../forms/controls.tsx';
import { is, numbered, optionsOf } from '../../forms/field.ts';
import { MacrosInForce } from '../../hosts/macros-in-force.tsx';
import { Card } from '../../parts/page.tsx';
import { capitalised, counted } from '../../parts/words.ts';
import {
  codeColumn,
  descriptionInput,
  MACRO_FIELDS,
  nameInput,
  statusChoice,
  statusColumn,
  tagRows,
} from '../common-fields.tsx';
import { column, namesColumn, type Subject } from '../subject.ts';
import { RegexpTest, TokenMaker } from '../tools/trials.tsx';

const isSnmp = is('type', InterfaceType.SNMP);
const isV3 = (values: Plain): boolean => isSnmp(values) && is('details.version', 3)(values);
const usesKey = ({ tls_connect: out, tls_accept: within }: Plain): boolean =>
  ((Number(out) | Number(within)) & Encryption.PSK) !== 0;
const usesCertificate = ({ tls_connect: out, tls_accept: within }: Plain): boolean =>
  ((Number(out) | Number(within)) & Encryption.certificate) !== 0;

const INTERFACE_FIELDS = [
  choice('type', 'Type', optionsOf(InterfaceType)),
  choice('useip', 'Reached by', [
    ['1', 'IP address'],
    ['0', 'DNS name'],
  ]),
  code('ip', 'IP address', { when: is('useip', 1) }),
  code('dns', 'DNS name', { when: is('useip', 0) }),
  code('port', 'Port', { initial: '10050' }),
  yesOrNo('main', 'Main one', { initial: '1' }),
  choice(
    'details.version',
    'Version',
    [
      ['2', 'v2c'],
      ['3', 'v3'],
      ['1', 'v1'],
    ],
    { when: isSnmp },
  ),
  code('details.community', 'Community', {
    initial: '{$SNMP_COMMUNITY}',
    when: (values) => isSnmp(values) && !isV3(values),
  }),
  code('details.securityname', 'Security name', { when: isV3 }),
  choice('details.securitylevel', 'Level', numbered(['noAuthNoPriv', 'authNoPriv', 'authPriv']), { when: isV3 }),
  choice('details.authprotocol', 'Authentication', numbered(['MD5', 'SHA1', 'SHA224', 'SHA256', 'SHA384', 'SHA512']), {
    when: isV3,
  }),
  secret('details.authpassphrase', 'Its passphrase', { when: isV3 }),
  choice(
    'details.privprotocol',
    'Privacy',
    [
      ['1', 'AES128'],
      ['3', 'AES256'],
      ['5', 'AES256C'],
    ],
    { when: isV3 },
  ),
  secret('details.privpassphrase', 'Privacy passphrase', { when: isV3 }),
];

const TEMPLATES = many('templates', 'Templates', 'template');
const MACROS = rows('macros', 'Macros', 'macro', MACRO_FIELDS);
const SHARED_PARTS = {
  selectGroups: ['groupid', 'name'],
  selectParentTemplates: ['name'],
  selectMacros: 'extend',
  selectTags: 'extend',
};
const read = (row: Plain): Plain => ({ ...row, templates: row.parentTemplates });
const write = (values: Plain): Plain => ({
  ...values,
  macros: (values.macros as Plain[] | undefined)?.map(({ macro, value, type, description }) => ({
    macro,
    value,
    type,
    description,
  })),
});
const macrosInForce = (id: string | undefined): ReactNode =>
  id && (
    <Card title="Macros in force, and where each comes from">
      <MacrosInForce hostid={id} />
    </Card>
  );

function ExportButton({ id, name }: Texts<'id' | 'name'>): ReactNode {
  const task = useTask();
  const save = async (): Promise<void> =>
    download(
      `${name}.yaml`,
      'application/yaml',
      await call('configuration.export', { format: 'yaml', options: { templates: [id] } }),
    );
  return (
    <p>
      <button onClick={() => task.run(save)}>Export as YAML</button> {task.error}
    </p>
  );
}

const group = (object: string, noun: string, section: string): Subject => ({
  object,
  kind: 'group',
  idName: 'groupid',
  noun,
  plural: `${capitalised(noun)}s`,
  section,
  about: 'Groups sort things, and carry permissions. A "/" in a name nests them.',
  fields: [nameInput],
});

export const HOST_SUBJECTS: Readonly<Record<string, Subject>> = {
  hosts: {
    object: 'host',
    kind: 'host',
    idName: 'hostid',
    noun: 'host',
    plural: 'Host settings',
    section: 'Collect',
    about: 'A host is anything that is watched.',
    params: { ...SHARED_PARTS, selectInterfaces: 'extend' },
    columns: [namesColumn('Templates', 'parentTemplates'), namesColumn('Groups', 'groups'), statusColumn],
    fields: [
      code('host', 'Host name', { hint: 'As agents and senders give it.' }),
      text('name', 'Visible name'),
      one('proxyid', 'Proxy', 'proxy', { hint: 'Without one, the servers collect.' }),
      statusChoice,
      many('groups', 'Groups', 'hostgroup'),
      TEMPLATES,
      rows('interfaces', 'Interfaces', 'interface', INTERFACE_FIELDS),
      MACROS,
      tagRows(),
      choice('tls_connect', 'Encryption to the agent', optionsOf(Encryption)),
      choice('inventory_mode', 'Inventory', optionsOf(InventoryMode)),
      bits('tls_accept', 'Connections from the agent may use', ['No encryption', 'PSK', 'Certificate']),
      secret('tls_psk_identity', 'PSK identity', { when: usesKey }),
      secret('tls_psk', 'PSK', { when: usesKey }),
      code('tls_issuer', 'Issuer', { when: usesCertificate }),
      code('tls_subject', 'Subject', { when: usesCertificate }),
      descriptionInput,
    ],
    read,
    write,
    tool: ({ id }) => macrosInForce(id),
    afterCreate: (id) => `/hosts/${id}`,
  },
  templates: {
    object: 'template',
    kind: 'host',
    idName: 'templateid',
    noun: 'template',
    plural: 'Templates',
    section: 'Collect',
    about: 'A template gives items and triggers to many hosts.',
    params: { ...SHARED_PARTS, selectHosts: 'count', selectItems: 'count' },
    columns: [
      namesColumn('Groups', 'groups'),
      {
        title: 'Use',
        look: 'number',
        cell: ({ items, hosts }) => `${counted(items, 'item')}, on ${counted(hosts, 'host')}`,
      },
    ],
    fields: [
      code('host', 'Template name'),
      text('name', 'Visible name'),
      many('groups', 'Groups', 'templategroup'),
      TEMPLATES,
      MACROS,
      tagRows(),
      descriptionInput,
    ],
    read,
    write,
    tool: ({ id, values }) =>
      id && (
        <>
          <ExportButton id={id} name={values.host as string} />
          {macrosInForce(id)}
        </>
      ),
    afterCreate: (id) => `/config/items?hostid=${id}`,
  },
  'host-groups': group('hostgroup', 'host group', 'Collect'),
  macros: {
    object: 'usermacro',
    suffix: 'global',
    needs: 'usermacro.createglobal',
    kind: 'globalmacro',
    idName: 'globalmacroid',
    nameField: 'macro',
    noun: 'global macro',
    plural: 'Global macros',
    section: 'Collect',
    about: 'A global macro holds wherever no host or template sets it.',
    params: { globalmacro: true },
    columns: [codeColumn('Value', 'value'), column('Description', 'description', 'minor')],
    fields: MACRO_FIELDS,
  },
  regexps: {
    object: 'regexp',
    kind: 'regexp',
    idName: 'regexpid',
    noun: 'regular expression',
    plural: 'Regular expressions',
    section: 'Collect',
    about: 'A global regular expression is used as @name.',
    params: { selectExpressions: 'extend' },
    fields: [
      nameInput,
      rows('expressions', 'All of these must hold', 'expression', [
        choice(
          'expression_type',
          'The text',
          numbered(['Includes', 'Includes any of', 'Does not include', 'Matches', 'Does not match']),
          { initial: '3' },
        ),
        code('expression', 'Expression'),
        choice(
          'exp_delimiter',
          'Separated by',
          [
            [',', ','],
            ['.', '.'],
            ['/', '/'],
          ],
          { when: is('expression_type', 1) },
        ),
        yesOrNo('case_sensitive', 'Case matters'),
      ]),
      lines('test_string', 'Test string', 2),
    ],
    tool: (props) => <RegexpTest {...props} />,
  },
  'network-discovery': {
    object: 'drule',
    kind: 'drule',
    idName: 'druleid',
    noun: 'rule',
    plural: 'Network discovery',
    section: 'Collect',
    about: 'A rule scans addresses, and an action on discovery events makes hosts of what it finds.',
    params: { selectDChecks: 'extend', selectDHosts: 'count' },
    columns: [
      codeColumn('Addresses', 'iprange'),
      { title: 'Found', look: 'number', cell: ({ dhosts }) => counted(dhosts, 'device') },
      statusColumn,
    ],
    fields: [
      nameInput,
      code('iprange', 'Addresses', { hint: 'As in 192.168.1.1-254 or 10.0.0.0/24.' }),
      code('delay', 'Every'),
      one('proxyid', 'Proxy', 'proxy'),
      statusChoice,
      rows('dchecks', 'Checks', 'check', [
        choice('type', 'Service', optionsOf(ProbeType)),
        code('ports', 'Ports', { when: (check) => !is('type', ProbeType.ICMP)(check) }),
        code('key_', 'Key or OID', {
          when: is('type', ProbeType.agent, ProbeType.SNMPv1, ProbeType.SNMPv2, ProbeType.SNMPv3),
        }),
        code('snmp_community', 'Community', { when: is('type', ProbeType.SNMPv1, ProbeType.SNMPv2) }),
      ]),
    ],
  },
  proxies: {
    object: 'proxy',
    kind: 'proxy',
    idName: 'proxyid',
    noun: 'proxy',
    plural: 'Proxies',
    section: 'Collect',
    about: 'A proxy collects at another site, and buffers through outages.',
    params: { selectHosts: 'count' },
    columns: [
      { title: 'Hosts', look: 'number', cell: ({ hosts }) => counted(hosts, 'host') },
      { title: 'Heard', look: 'number', cell: ({ lastaccess }) => ago(lastaccess as string) },
    ],
    fields: [code('name', 'Name'), descriptionInput],
    tool: ({ id, values: { name } }) =>
      id && (
        <TokenMaker
          about="Start the proxy with it: TOCSIN_TOKEN=… tocsin proxy"
          make={async () => (await call<Texts<'token'>>('proxy.enrol', { name })).token}
        />
      ),
    afterCreate: (id) => `/config/proxies/${id}`,
  },
};
