// What the manual of Zabbix 7.0 lists for the `get` of each configuration object. Lists are words with spaces between.
//
//   kind       the objects that share its ids, if not only its own
//   id, name   the fields that identify it
//   fields     a choice of its properties, for `output` and `filter`; `texts` are those that `search` takes too
//   ids        the parameters that list ids, each as `parameter` or `parameter:object`
//   flags      parameters that are either set or absent; `booleans` are true, false or absent
//   selects    `Name:object` for `selectName`; "#" marks one that takes `count`, and "<" one that `limitSelects` limits
//   values     further parameters, with the values to try
//   groupedBy  the parameter that `groupCount` counts by

const CONTENT_FLAGS =
  'with_graphs with_graph_prototypes with_httptests with_items with_item_prototypes ' +
  'with_simple_graph_item_prototypes with_simple_graph_items with_triggers';
const MONITORED_FLAGS = 'with_monitored_httptests with_monitored_items with_monitored_triggers';
const HOST_SELECTS =
  'Dashboards:templatedashboard#< Discoveries:discoveryrule#< Graphs:graph#< HttpTests:httptest# Items:item#< ' +
  'Macros:usermacro ParentTemplates:template#< Tags Triggers:trigger#< ValueMaps';
const OWNER_IDS = 'groupids:hostgroup groupids:templategroup hostids templateids';
const OWNER_SELECTS = 'HostGroups:hostgroup TemplateGroups:templategroup Hosts:host';
const ITEM_FIELDS = 'hostid type status delay templateid interfaceid master_itemid flags timeout';
const TRIGGER_FIELDS = 'priority status type templateid flags manual_close recovery_mode correlation_mode';
const TRIGGER_VALUES = {
  functions: ['last', ['min', 'max'], 'avg'],
  group: ['dx one', 'dx templates'],
  host: ['dx-a', 'dx-model'],
  min_severity: [0, 2, 4],
};

const DECLARED = {
  hostgroup: {
    kind: 'group',
    id: 'groupid',
    fields: 'flags',
    ids: 'graphids hostids maintenanceids triggerids',
    flags: `${CONTENT_FLAGS} ${MONITORED_FLAGS} with_hosts with_monitored_hosts`,
    selects: 'Hosts:host#< DiscoveryRules:discoveryrule GroupDiscoveries HostPrototypes:hostprototype',
  },
  templategroup: {
    kind: 'group',
    id: 'groupid',
    ids: 'graphids templateids triggerids',
    flags: `${CONTENT_FLAGS} with_templates`,
    selects: 'Templates:template#<',
  },
  host: {
    name: 'host',
    texts: 'name description',
    fields: 'status flags inventory_mode proxyid proxy_groupid monitored_by maintenance_status tls_accept',
    ids:
      'groupids:hostgroup graphids httptestids interfaceids:hostinterface itemids maintenanceids proxyids ' +
      'proxy_groupids:proxygroup templateids triggerids',
    flags: `${CONTENT_FLAGS} ${MONITORED_FLAGS} monitored_hosts templated_hosts`,
    booleans: 'inheritedTags withProblemsSuppressed',
    selects:
      `${HOST_SELECTS} HostGroups:hostgroup Interfaces:hostinterface#< Inventory InheritedTags HostDiscovery ` +
      'DiscoveryRule:discoveryrule',
    values: { searchInventory: [{ os: 'lin' }, { os: 'x', location: 'b' }], severities: [[3]] },
    sorts: 'host name status',
    groupedBy: 'groupids',
    hasTags: true,
  },
  template: {
    kind: 'host',
    name: 'host',
    texts: 'name description',
    fields: 'vendor_name vendor_version',
    ids: 'groupids:templategroup parentTemplateids:template hostids graphids itemids triggerids',
    flags: 'with_items with_triggers with_graphs with_httptests',
    selects: `${HOST_SELECTS} TemplateGroups:templategroup Hosts:host#< Templates:template#<`,
    sorts: 'host name',
    sortsById: false,
    groupedBy: 'groupids',
    hasTags: true,
  },
  hostinterface: {
    id: 'interfaceid',
    name: 'port',
    texts: 'ip dns',
    fields: 'hostid type main useip',
    ids: 'hostids itemids triggerids',
    selects: 'Items:item# Hosts:host',
    sorts: 'dns ip',
    groupedBy: 'hostids',
  },
  usermacro: {
    id: 'hostmacroid',
    name: 'macro',
    texts: 'description',
    fields: 'hostid type automatic',
    ids: OWNER_IDS,
    booleans: 'inherited',
    selects: `${OWNER_SELECTS} Templates:template`,
    sortsById: false,
  },
  globalmacro: {
    api: 'usermacro',
    always: { globalmacro: true },
    name: 'macro',
    texts: 'description',
    fields: 'type',
    sortsById: false,
  },
  valuemap: { fields: 'hostid', ids: 'hostids', selects: 'Mappings#' },
  item: {
    texts: 'key_ description units',
    fields: `${ITEM_FIELDS} value_type history trends valuemapid inventory_link`,
    ids: `${OWNER_IDS} proxyids interfaceids:hostinterface graphids triggerids`,
    flags: 'webitems',
    booleans: 'inherited templated monitored with_triggers',
    selects:
      'Hosts:host Interfaces:hostinterface Triggers:trigger#< Graphs:graph#< DiscoveryRule:discoveryrule ' +
      'ItemDiscovery Preprocessing Tags ValueMap',
    values: { group: TRIGGER_VALUES.group, host: TRIGGER_VALUES.host },
    sorts: 'name key_ delay history trends type status',
    groupedBy: 'hostids',
    hasTags: true,
  },
  discoveryrule: {
    kind: 'item',
    id: 'itemid',
    texts: 'key_ description',
    fields: `${ITEM_FIELDS} lifetime lifetime_type enabled_lifetime_type`,
    ids: `${OWNER_IDS} interfaceids:hostinterface`,
    booleans: 'inherited templated monitored',
    selects:
      'Filter Graphs:graphprototype# HostPrototypes:hostprototype# Hosts:host Items:itemprototype# ' +
      'Triggers:triggerprototype# LLDMacroPaths Preprocessing Overrides',
    sorts: 'name key_ delay type status',
    groupedBy: 'hostids',
  },
  itemprototype: {
    kind: 'item',
    id: 'itemid',
    texts: 'key_ description units',
    fields: `${ITEM_FIELDS} value_type history trends discover`,
    ids: 'discoveryids:discoveryrule graphids:graphprototype hostids templateids triggerids:triggerprototype',
    booleans: 'inherited templated monitored',
    selects:
      'DiscoveryRule:discoveryrule Graphs:graphprototype#< Hosts:host Tags Triggers:triggerprototype#< ' +
      'Preprocessing ValueMap',
    sorts: 'name key_ delay history trends type status discover',
    groupedBy: 'discoveryids',
  },
  trigger: {
    name: 'description',
    texts: 'comments event_name opdata',
    fields: `${TRIGGER_FIELDS} value`,
    ids: `${OWNER_IDS} itemids`,
    flags:
      'monitored active withUnacknowledgedEvents withAcknowledgedEvents withLastEventUnacknowledged skipDependent ' +
      'only_true expandComment expandDescription expandExpression',
    booleans: 'inherited templated dependent maintenance',
    selects:
      `${OWNER_SELECTS} Items:item Functions Dependencies:trigger DiscoveryRule:discoveryrule LastEvent Tags ` +
      'TriggerDiscovery',
    values: { ...TRIGGER_VALUES, lastChangeSince: [1], lastChangeTill: [1] },
    sorts: 'description status priority',
    groupedBy: 'hostids',
    hasTags: true,
  },
  triggerprototype: {
    kind: 'trigger',
    id: 'triggerid',
    name: 'description',
    texts: 'comments event_name',
    fields: `${TRIGGER_FIELDS} discover`,
    ids: `${OWNER_IDS} discoveryids:discoveryrule`,
    flags: 'active monitored expandExpression',
    booleans: 'inherited templated maintenance',
    selects: `${OWNER_SELECTS} Dependencies:trigger DiscoveryRule:discoveryrule Functions Items:item Tags`,
    values: TRIGGER_VALUES,
    sorts: 'description status priority discover',
    groupedBy: 'discoveryids',
  },
  graph: {
    fields: 'width graphtype templateid flags ymax_type ymax_itemid',
    ids: `${OWNER_IDS} itemids`,
    flags: 'expandName',
    booleans: 'inherited templated',
    selects: `${OWNER_SELECTS} Templates:template Items:item GraphDiscovery GraphItems DiscoveryRule:discoveryrule`,
    sorts: 'name graphtype',
    groupedBy: 'hostids',
  },
  graphprototype: {
    kind: 'graph',
    id: 'graphid',
    fields: 'width graphtype templateid discover',
    ids: `${OWNER_IDS} discoveryids:discoveryrule itemids:itemprototype`,
    booleans: 'inherited templated',
    selects: `${OWNER_SELECTS} Templates:template Items:item GraphItems DiscoveryRule:discoveryrule`,
    sorts: 'name graphtype discover',
    groupedBy: 'discoveryids',
  },
  hostprototype: {
    id: 'hostid',
    name: 'host',
    texts: 'name',
    fields: 'status discover templateid inventory_mode custom_interfaces',
    ids: 'discoveryids:discoveryrule',
    booleans: 'inherited',
    selects:
      'DiscoveryRule:discoveryrule Interfaces GroupLinks GroupPrototypes Macros ParentHost:host Tags Templates:template#',
    sorts: 'host name status discover',
    groupedBy: 'discoveryids',
  },
  httptest: {
    texts: 'agent',
    fields: 'hostid status delay retries templateid',
    ids: OWNER_IDS,
    flags: 'expandName expandStepName',
    booleans: 'inherited templated monitored',
    selects: 'Hosts:host Steps# Tags',
    groupedBy: 'hostids',
    hasTags: true,
  },
  templatedashboard: { id: 'dashboardid', fields: 'templateid display_period', ids: 'templateids', selects: 'Pages' },
  proxy: {
    texts: 'description',
    fields: 'operating_mode proxy_groupid local_port tls_accept custom_timeouts',
    ids: 'proxy_groupids:proxygroup',
    selects: 'Hosts:host# ProxyGroup:proxygroup',
  },
  proxygroup: {
    id: 'proxy_groupid',
    texts: 'description',
    fields: 'failover_delay min_online',
    ids: 'proxyids',
    selects: 'Proxies:proxy#',
  },
  regexp: { selects: 'Expressions' },
  role: { fields: 'type readonly', selects: 'Rules Users:user#' },
  usergroup: {
    id: 'usrgrpid',
    fields: 'users_status gui_access debug_mode mfa_status',
    ids: 'userids mfaids',
    selects: 'TagFilters Users:user HostGroupRights TemplateGroupRights',
    values: { status: [0, 1], mfa_status: [0, 1] },
  },
  user: {
    name: 'username',
    texts: 'name surname',
    fields: 'roleid autologin theme rows_per_page',
    ids: 'mediatypeids usrgrpids:usergroup',
    flags: 'getAccess',
    selects: 'Medias Mediatypes:mediatype Usrgrps:usergroup Role:role',
  },
  token: {
    texts: 'description',
    fields: 'userid status expires_at',
    ids: 'userids',
    values: { valid_at: [1, 2e9, 2e9 + 1], expired_at: [1, 2e9, 2e9 + 1] },
    sorts: 'name status expires_at',
  },
  userdirectory: {
    texts: 'description',
    fields: 'idp_type',
    selects: 'Usrgrps:usergroup# ProvisionMedia ProvisionGroups',
  },
  mfa: { fields: 'type', selects: 'Usrgrps:usergroup#' },
  mediatype: {
    texts: 'description',
    fields: 'type status maxattempts',
    ids: 'userids',
    selects: 'MessageTemplates Users:user Actions:action',
    sorts: '',
  },
  script: {
    texts: 'command description confirmation',
    fields: 'type scope groupid usrgrpid host_access',
    ids: 'groupids:hostgroup hostids usrgrpids:usergroup',
    selects: 'HostGroups:hostgroup Hosts:host Actions:action',
  },
  action: {
    fields: 'eventsource status esc_period',
    ids: 'groupids:hostgroup hostids triggerids mediatypeids usrgrpids:usergroup userids scriptids',
    selects: 'Filter Operations RecoveryOperations UpdateOperations',
    sorts: 'name status',
  },
  correlation: { texts: 'description', fields: 'status', selects: 'Filter Operations', sorts: 'name status' },
  maintenance: {
    texts: 'description',
    fields: 'maintenance_type active_since tags_evaltype',
    ids: 'groupids:hostgroup hostids',
    selects: 'HostGroups:hostgroup Hosts:host Tags Timeperiods',
    sorts: 'name maintenance_type active_since active_till',
  },
  service: {
    fields: 'algorithm sortorder weight',
    ids: 'parentids:service childids:service slaids',
    flags: 'deep_parentids without_problem_tags',
    selects: 'Children:service# Parents:service# Tags# ProblemEvents# ProblemTags# StatusRules#',
    values: { problem_tags: [[{ tag: 'app' }], [{ tag: 'team', operator: 5 }]] },
    sorts: 'name sortorder',
    hasTags: true,
  },
  sla: {
    texts: 'description',
    fields: 'period slo status timezone',
    ids: 'serviceids',
    selects: 'Schedule# ExcludedDowntimes# ServiceTags#',
    sorts: 'name period slo status',
  },
  drule: { texts: 'iprange', fields: 'status delay proxyid concurrency_max', selects: 'DChecks# DHosts#' },
  image: { fields: 'imagetype', ids: 'sysmapids:map' },
  iconmap: { fields: 'default_iconid', ids: 'sysmapids:map', selects: 'Mappings' },
  map: {
    id: 'sysmapid',
    fields: 'width private userid iconmapid',
    ids: 'userids',
    flags: 'expandUrls',
    selects: 'IconMap:iconmap Links Selements Urls Users UserGroups Shapes Lines',
    sorts: 'name width height',
    sortsById: false,
  },
  dashboard: { fields: 'userid private display_period', selects: 'Pages Users UserGroups', sorts: '' },
  report: {
    fields: 'userid dashboardid cycle status',
    booleans: 'expired',
    selects: 'Users UserGroups',
    sorts: 'name status',
  },
  module: { name: 'relative_path', fields: 'status' },
  connector: {
    texts: 'url description',
    fields: 'data_type status authtype',
    selects: 'Tags#',
    sorts: 'name data_type status',
  },
};

const words = (text = '') => text.split(' ').filter(Boolean);

function parseSelect(word) {
  const [, name, target] = /^(\w+)(?::(\w+))?/.exec(word);
  return { parameter: `select${name}`, target, takesCount: word.includes('#'), isLimited: word.includes('<') };
}

function parseIds(word) {
  const [parameter, target = parameter.replace(/ids$/, '')] = word.split(':');
  return { parameter, target };
}

function parseObject(object, declared) {
  const { id = `${object}id`, name = 'name', sortsById = true } = declared;
  const texts = [name, ...words(declared.texts)];
  return {
    api: object,
    kind: object,
    values: {},
    ...declared,
    id,
    name,
    texts,
    fields: [id, ...texts, ...words(declared.fields)],
    ids: words(declared.ids).map(parseIds),
    flags: words(declared.flags),
    booleans: words(declared.booleans),
    selects: words(declared.selects).map(parseSelect),
    sorts: [...(sortsById ? [id] : []), ...words(declared.sorts ?? name)],
  };
}

export const OBJECTS = Object.fromEntries(
  Object.entries(DECLARED).map(([object, declared]) => [object, parseObject(object, declared)]),
);

/** The method that creates, updates or deletes an object. */
export const methodFor = (object, verb) => (object === 'globalmacro' ? `usermacro.${verb}global` : `${object}.${verb}`);
