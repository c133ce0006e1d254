import { Encryption, InventoryMode } from '@tocsin/model';
import type { ReactNode } from 'react';
import { Card } from '../../../components/page.tsx';
import type { ApiObject } from '../../../data/api-types.ts';
import { capitalise, formatCount } from '../../../data/text.ts';
import { bitmaskField, codeField, selectField, textField } from '../../../forms/controls.tsx';
import { enumOptions } from '../../../forms/field.ts';
import { referenceField, referenceListField } from '../../../forms/pickers.tsx';
import { rowsField } from '../../../forms/rows.tsx';
import { EffectiveMacros } from '../../hosts/effective-macros.tsx';
import { namesColumn, STATUS_COLUMN } from '../columns.tsx';
import { DESCRIPTION_FIELD, MACRO_FIELDS, NAME_FIELD, STATUS_FIELD, tagsField } from '../common-fields.ts';
import { INTERFACE_FIELDS, PSK_FIELDS, usesEncryption } from '../connection-fields.ts';
import type { EntityPage, EntityPages } from '../entity-page.ts';
import { ExportButton } from '../tools/export-button.tsx';

const TEMPLATES = referenceListField('templates', 'Templates', 'template', {
  hint: "Zabbix's templates can be imported.",
});
const MACROS = rowsField('macros', 'Macros', 'macro', MACRO_FIELDS);
const SHARED_SELECTS = {
  selectGroups: ['groupid', 'name'],
  selectParentTemplates: ['name'],
  selectMacros: 'extend',
  selectTags: 'extend',
};
const fromApi = (row: ApiObject): ApiObject => ({ ...row, templates: row.parentTemplates });
const effectiveMacrosCard = (id: string | undefined): ReactNode =>
  id && (
    <Card title="Effective macros">
      <EffectiveMacros hostid={id} />
    </Card>
  );

const groupPage = (object: string, noun: string): EntityPage => ({
  object,
  kind: 'group',
  idName: 'groupid',
  noun,
  plural: `${capitalise(noun)}s`,
  section: 'Data collection',
  summary: 'Groups organize hosts or templates, and permissions are granted on them. A "/" in a name nests them.',
  fields: [NAME_FIELD],
});

export const HOSTS: EntityPages = {
  hosts: {
    object: 'host',
    kind: 'host',
    idName: 'hostid',
    noun: 'host',
    plural: 'Host configuration',
    section: 'Data collection',
    summary: 'A host is a device or service that is monitored.',
    params: { ...SHARED_SELECTS, selectInterfaces: 'extend' },
    columns: [namesColumn('Templates', 'parentTemplates'), namesColumn('Groups', 'groups'), STATUS_COLUMN],
    fields: [
      codeField('host', 'Host name', { hint: 'Must match the name that agents and senders use.' }),
      textField('name', 'Visible name', { hint: 'Defaults to the host name.' }),
      referenceField('proxyid', 'Monitored by proxy', 'proxy', { hint: 'Leave empty to monitor from the servers.' }),
      STATUS_FIELD,
      referenceListField('groups', 'Host groups', 'hostgroup'),
      TEMPLATES,
      rowsField('interfaces', 'Interfaces', 'interface', INTERFACE_FIELDS),
      MACROS,
      tagsField(),
      selectField('tls_connect', 'Connections to host', enumOptions(Encryption)),
      bitmaskField('tls_accept', 'Connections from host', ['No encryption', 'PSK', 'Certificate']),
      ...PSK_FIELDS,
      codeField('tls_issuer', 'Issuer', { when: usesEncryption(Encryption.certificate) }),
      codeField('tls_subject', 'Subject', { when: usesEncryption(Encryption.certificate) }),
      selectField('inventory_mode', 'Inventory mode', enumOptions(InventoryMode)),
      DESCRIPTION_FIELD,
    ],
    fromApi,
    tool: ({ id }) => effectiveMacrosCard(id),
    afterCreate: (id) => `/hosts/${id}`,
  },
  templates: {
    object: 'template',
    kind: 'host',
    idName: 'templateid',
    noun: 'template',
    plural: 'Templates',
    section: 'Data collection',
    summary: 'A template applies the same items and triggers to many hosts.',
    params: { ...SHARED_SELECTS, selectHosts: 'count', selectItems: 'count' },
    columns: [
      namesColumn('Groups', 'groups'),
      {
        title: 'Usage',
        variant: 'number',
        cell: ({ items, hosts }) => `${formatCount(items, 'item')}, on ${formatCount(hosts, 'host')}`,
      },
    ],
    fields: [
      codeField('host', 'Template name'),
      textField('name', 'Visible name'),
      referenceListField('groups', 'Template groups', 'templategroup'),
      TEMPLATES,
      MACROS,
      tagsField(),
      DESCRIPTION_FIELD,
    ],
    fromApi,
    actions: ({ templateid, host }) => <ExportButton id={templateid as string} name={host as string} />,
    tool: ({ id }) => effectiveMacrosCard(id),
    afterCreate: (id) => `/config/items?hostid=${id}`,
  },
  'host-groups': groupPage('hostgroup', 'host group'),
  'template-groups': groupPage('templategroup', 'template group'),
};
