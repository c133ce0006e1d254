// The differences from Zabbix that docs/api.md lists. A rule gets one difference, and its case.
import { findDifferences } from './runner.mjs';

const anyOf = (text) => `(${text.split(' ').join('|')})`;

/** Zabbix returns whole rows of its tables, with columns that its manual does not list for the object. */
const UNDOCUMENTED_FIELDS = [
  [
    /(item\.get|itemprototype\.get|item\.\w+|itemprototype\.\w+|\.items)$/,
    'formula evaltype lifetime lifetime_type enabled_lifetime enabled_lifetime_type',
  ],
  [
    /(discoveryrule\.\w+|\.discoveryRules?|\.discoveries)$/,
    'history trends value_type units logtimefmt valuemapid inventory_link discover',
  ],
  [
    /(template\.\w+|\.templates|\.parentTemplates)$/,
    String.raw`proxyid proxy_groupid monitored_by ipmi_\w+ maintenance\w+ tls_\w+ link_type custom_interfaces`,
  ],
  [/(triggerprototype\.\w+|\.triggers|\.dependencies)$/, 'value lastchange error state discover'],
  [/(\.items|\.graphs)$/, 'discover'],
  [/^hostprototype\.\w+\.(interfaces|macros)$/, 'available error errors_from disable_until hostid'],
  [/^usergroup\.\w+\.users$/, 'gui_access debug_mode users_status'],
  [/\.dashboards$/, 'templateid'],
  [/operations(\.\w+)?$/, 'opconditions opconditionid operationid opcommand_hstid'],
].map(([place, fields]) => [place, new RegExp(`^${anyOf(fields)}$`)]);

function isUndocumented({ method, path, tocsin }) {
  const [, place, field] = /^(.*)\.(\w+)$/.exec(method + path.replace('.rows', ''));
  return (
    tocsin === undefined && UNDOCUMENTED_FIELDS.some(([places, fields]) => places.test(place) && fields.test(field))
  );
}

const isRefusedByZabbix = ({ path, zabbix, tocsin }, wording) => path === '.refused' && !tocsin && wording.test(zabbix);
const isRefusedByTocsin = ({ path, zabbix, tocsin }, wording) => path === '.refused' && !zabbix && wording.test(tocsin);

/** Whether the servers found other objects, and Tocsin none that Zabbix could not have. */
function findsFewer({ path, zabbix, tocsin }, { params }) {
  if (path === '.length' || path === '.count') return Number(tocsin) < Number(zabbix);
  return path.startsWith('.counts') || (path === '.order' && params.limit !== undefined);
}

const sortedParts = (order) => order.split(' | ').sort().join();
const sizeOf = (listOrCount) => (Array.isArray(listOrCount) ? listOrCount.length : Number(listOrCount));
const findsOthers = ({ path }) => /^\.(length|count|order)/.test(path);

/** The properties that Zabbix stores as long texts. */
const LONG_TEXTS = /^(description|comments|command)$/;

function hasIgnoredFilter({ object, expect }) {
  const isName = (field) => field === 'description' && object.startsWith('trigger');
  return Object.entries(expect.notes?.filter ?? {}).some(
    ([field, value]) => value === '' || (LONG_TEXTS.test(field) && !isName(field)),
  );
}

const RULES = {
  'a field that the manual does not list for the object is left out': isUndocumented,
  'name_resolved is given for templates and prototypes too': ({ path, zabbix }) =>
    path.endsWith('.name_resolved') && zabbix === '',
  'a get takes every property in output, filter and sortfield, and ignores a parameter that it lacks': (difference) =>
    difference.method.endsWith('.get') &&
    isRefusedByZabbix(
      difference,
      /"\/(output|select\w+|sortfield)\/\d+": value must be|unexpected parameter|Sorting by/,
    ),
  'a filter on a long text or an empty string is applied': (difference, testCase) =>
    findsOthers(difference) && hasIgnoredFilter(testCase),
  'a filter on templateid finds the template': (difference, { object, params }) =>
    findsOthers(difference) && object === 'template' && params.filter?.templateid !== undefined,
  'searchByAny does not cancel the filter of a graph, trigger or host prototype': (difference, testCase) =>
    /^(graph|trigger|hostprototype)/.test(testCase.object) &&
    testCase.params?.searchByAny &&
    testCase.params.filter &&
    findsFewer(difference, testCase),
  'the conditions of a filter without a formula are lettered in the order given': ({ path }) =>
    /\.filter\.(eval_formula|conditions\.formulaid)$/.test(path),
  'a proxy that has never connected has the state unknown': ({ method, path, tocsin }) =>
    method.startsWith('proxy') && path.endsWith('.state') && tocsin === '0',
  'a proxy has a host that monitors it': ({ method, path, zabbix, tocsin }) =>
    method.startsWith('proxy.') && path === '.rows.hosts' && sizeOf(tocsin) === sizeOf(zabbix) + 1,
  "limitSelects sorts a group's templates, as the manual says": ({ path }, { object, params }) =>
    object === 'templategroup' && params?.limitSelects && path.startsWith('.rows.templates.'),
  'limitSelects limits selectDashboards': ({ path, tocsin }, { params }) =>
    path === '.rows.dashboards' && tocsin.length === params?.limitSelects,
  "a web scenario's item for its last error keeps no trends": (difference, { params }) =>
    params?.webitems &&
    (difference.path === '.rows.trends'
      ? difference.tocsin === '0'
      : findsOthers(difference) && (params.sortfield?.includes('trends') || params.filter?.trends)),
  'skipDependent keeps a disabled trigger that another depends on': (difference, { params }) =>
    params?.skipDependent && findsOthers(difference) && !(Number(difference.tocsin) < Number(difference.zabbix)),
  'text is sorted without regard to case, whatever the collation of a database': (
    { path, zabbix, tocsin },
    { params },
  ) =>
    path === '.order' &&
    [/(^| \| )[A-Z]/, /(^| \| )[a-z]/].every((start) => start.test(`${zabbix} | ${tocsin}`)) &&
    (params.limit !== undefined || sortedParts(zabbix) === sortedParts(tocsin)),
  'unlinking a template copies the value maps of the items that stay': ({ path, zabbix, tocsin }, { writes }) =>
    path.endsWith('.rows.valuemaps') &&
    writes?.some(([, params]) => params.templates || params.templateids || params.templateids_link) &&
    zabbix.length < tocsin.length,
  'a role lists only the modules that it names': ({ path }) => path.endsWith('.rules.modules'),

  'editable finds only what the role may change too': (difference, testCase) =>
    testCase.params?.editable &&
    (testCase.as === 'user' || (testCase.as && ['user', 'image'].includes(testCase.object))) &&
    findsFewer(difference, testCase),
  'the id of an object that the user may not read matches nothing': (difference, testCase) =>
    testCase.expect.notes?.namesHiddenObject && findsFewer(difference, testCase),
  'a user sees no macros of unreadable hosts, no actions and no correlation rules': (difference, testCase) =>
    testCase.as &&
    (testCase.object === 'usermacro' ||
      (testCase.as === 'user' && ['action', 'correlation'].includes(testCase.object))) &&
    findsFewer(difference, testCase),
  "only a super admin sees a script's command and how it runs": (difference, { as, object, params }) =>
    as &&
    object === 'script' &&
    (/^\.rows\.(command|execute_on|timeout|port|authtype|username|password|p\w+key|parameters)$/.test(
      difference.path,
    ) ||
      (findsOthers(difference) && (params.search?.command ?? params.filter?.command) !== undefined)),
  'selectActions has only the actions that the user may read': ({ path, zabbix, tocsin }, { as }) =>
    as && path === '.rows.actions' && tocsin?.length < zabbix.length,
  'a map is hidden from a user who may not read all its elements': (difference, testCase) =>
    testCase.as && (testCase.object === 'map' || testCase.params?.sysmapids) && findsFewer(difference, testCase),
  'userids narrows the maps of every user': (difference, testCase) =>
    testCase.as && testCase.object === 'map' && testCase.params?.userids && findsFewer(difference, testCase),
  'whoever may read a host may read the value maps and dashboards of its templates': (difference, { as, object }) =>
    as &&
    ['valuemap', 'templatedashboard'].includes(object) &&
    findsOthers(difference) &&
    !(Number(difference.tocsin) < Number(difference.zabbix)),
  'regexp.get, mfa.get and userdirectory.get are open to every role': (difference) =>
    isRefusedByZabbix(difference, /No permissions to call "(regexp|mfa|userdirectory)\.get"/),

  "a template's dashboard needs the right to write the template": (difference) =>
    isRefusedByTocsin(difference, /^templatedashboard\..*you may not write/),
  'a number is taken for a string': (difference) => isRefusedByZabbix(difference, /a character string is expected/),
  'a value outside what the manual allows is refused': (difference) =>
    isRefusedByTocsin(
      difference,
      /\/(graphtype|show_legend|width|ipmi_authtype|ipmi_privilege|useip|severity_min): must be|\/(name|sendto): cannot be empty|same tag and value twice/,
    ),
  'an input that release 0.1.0 took is still taken': (difference) =>
    isRefusedByZabbix(difference, new RegExp(STILL_TAKEN.map(({ source }) => source).join('|'))),
  'a value is kept as it was given': ({ method, path }) =>
    /^discoveryrule.*\.(enabled_)?lifetime$|^maintenance.*\.active_since$/.test(method + path),
  'actions.default_access applies to every action that a role does not list': ({ path }) =>
    path === '.rows.rules.actions.status',
  'a new role for admins may write all services': ({ path }) => path === '.rows.rules.services.write.mode',
};

/** Zabbix's refusals of what Tocsin's first release stored. */
const STILL_TAKEN = [
  /^(drule|httptest|script)\..*(delay|timeout)": value must be one of 1-/,
  /^(template|hostprototype)\..*name": cannot be empty/,
  /^host\.\w+:.*(Visible name cannot be empty|Inventory disabled for host)/,
  /^hostprototype\..*(macros\/\d|linked twice)/,
  /^hostinterface\..*Incorrect arguments/,
  /^templatedashboard\..*(pages": cannot be empty|is not available)/,
  /^correlation\..*"value" is missing/,
  /^usergroup\..*"tag": cannot be empty/,
  /trapper_hosts": incorrect address/,
  /^\w+\.delete\w*:.*already exists/,
  /^(item|discoveryrule)\w*\..*": value must be (empty|\S+)\.$/,
  /interfaceid": the host interface ID of type/,
  /only one object can exist within the combinations/,
];

export function reasonFor(difference, testCase) {
  return Object.keys(RULES).find((reason) => RULES[reason](difference, testCase));
}

/** A case differs on purpose only if each of its differences does. */
export function deliberate(testCase, observed) {
  const reasons = findDifferences(testCase, observed).map((difference) => reasonFor(difference, testCase));
  return reasons.includes(undefined) ? undefined : reasons[0];
}
