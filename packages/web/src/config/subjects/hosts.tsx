import { Encryption, InventoryMode } from '@tocsin/model';
import type { ReactNode } from 'react';
import type { Plain } from '../../data/shapes.ts';
import { bits, choice, code, text } from '../../forms/controls.tsx';
import { optionsOf } from '../../forms/field.ts';
import { many, one } from '../../forms/pickers.tsx';
import { rows } from '../../forms/rows.tsx';
import { MacrosInForce } from '../../hosts/macros-in-force.tsx';
import { Card } from '../../parts/page.tsx';
import { capitalised, counted } from '../../parts/words.ts';
import { namesColumn, statusColumn } from '../columns.tsx';
import { descriptionInput, MACRO_FIELDS, nameInput, statusChoice, tagRows } from '../common-fields.ts';
import { allows, INTERFACE_FIELDS, KEY_FIELDS } from '../connection-fields.ts';
import type { Subject, Subjects } from '../subject.ts';
import { ExportButton } from '../tools/export-button.tsx';

const TEMPLATES = many('templates', 'Templates', 'template', { hint: "Zabbix's templates can be imported." });
const MACROS = rows('macros', 'Macros', 'macro', MACRO_FIELDS);
const SHARED_PARTS = {
  selectGroups: ['groupid', 'name'],
  selectParentTemplates: ['name'],
  selectMacros: 'extend',
  selectTags: 'extend',
};
const read = (row: Plain): Plain => ({ ...row, templates: row.parentTemplates });
const macrosInForce = (id: string | undefined): ReactNode =>
  id && (
    <Card title="Macros in force, and where each comes from">
      <MacrosInForce hostid={id} />
    </Card>
  );

const group = (object: string, noun: string): Subject => ({
  object,
  kind: 'group',
  idName: 'groupid',
  noun,
  plural: `${capitalised(noun)}s`,
  section: 'Collect',
  about: 'Groups sort things, and carry permissions. A "/" in a name nests them.',
  fields: [nameInput],
});

export const HOSTS: Subjects = {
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
      text('name', 'Visible name', { hint: 'The host name if it is empty.' }),
      one('proxyid', 'Proxy', 'proxy', { hint: 'Without one, the servers collect.' }),
      statusChoice,
      many('groups', 'Groups', 'hostgroup'),
      TEMPLATES,
      rows('interfaces', 'Interfaces', 'interface', INTERFACE_FIELDS),
      MACROS,
      tagRows(),
      choice('tls_connect', 'Encryption to the agent', optionsOf(Encryption)),
      bits('tls_accept', 'Connections from the agent may use', ['No encryption', 'PSK', 'Certificate']),
      ...KEY_FIELDS,
      code('tls_issuer', 'Issuer', { when: allows(Encryption.certificate) }),
      code('tls_subject', 'Subject', { when: allows(Encryption.certificate) }),
      choice('inventory_mode', 'Inventory', optionsOf(InventoryMode)),
      descriptionInput,
    ],
    read,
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
    actions: ({ templateid, host }) => <ExportButton id={templateid as string} name={host as string} />,
    tool: ({ id }) => macrosInForce(id),
    afterCreate: (id) => `/config/items?hostid=${id}`,
  },
  'host-groups': group('hostgroup', 'host group'),
  'template-groups': group('templategroup', 'template group'),
};
