import { Flag } from '@tocsin/model';
import { actionEditor } from './action.ts';
import { plainEditor } from './editor.ts';
import { dashboardEditor, graphEditor } from './graph.ts';
import { hostGroupEditor, templateGroupEditor } from './group.ts';
import { templateEditor, usersHostEditor } from './host.ts';
import { hostPrototypeEditor } from './host-prototype.ts';
import { interfaceEditor } from './interface.ts';
import { itemEditor } from './item.ts';
import { regexpEditor, valueMapEditor } from './lookups.ts';
import { globalMacroEditor, hostMacroEditor } from './macro.ts';
import { mediaTypeEditor, scriptEditor } from './media.ts';
import { mapEditor, networkRuleEditor } from './parts.ts';
import { proxyEditor } from './proxy.ts';
import { maintenanceEditor, serviceEditor } from './schedules.ts';
import { triggerEditor } from './trigger.ts';
import { roleEditor, tokenEditor, userEditor, userGroupEditor } from './users.ts';
import { webScenarioEditor } from './web-scenario.ts';

export const editors = {
  hostgroup: hostGroupEditor,
  templategroup: templateGroupEditor,
  host: usersHostEditor,
  template: templateEditor,
  hostinterface: interfaceEditor,
  hostmacro: hostMacroEditor,
  globalmacro: globalMacroEditor,
  item: itemEditor(Flag.plain),
  itemprototype: itemEditor(Flag.prototype),
  discoveryrule: itemEditor(Flag.rule),
  discoveryruleprototype: itemEditor(Flag.rule | Flag.prototype),
  triggerprototype: triggerEditor(Flag.prototype),
  graph: graphEditor(Flag.plain),
  graphprototype: graphEditor(Flag.prototype),
  hostprototype: hostPrototypeEditor,
  httptest: webScenarioEditor,
  templatedashboard: dashboardEditor,
  proxy: proxyEditor,
  role: roleEditor,
  usergroup: userGroupEditor,
  user: userEditor,
  token: tokenEditor,
  mediatype: mediaTypeEditor,
  script: scriptEditor,
  action: actionEditor,
  correlation: plainEditor('correlation'),
  maintenance: maintenanceEditor,
  service: serviceEditor,
  sla: plainEditor('sla'),
  drule: networkRuleEditor,
  map: mapEditor,
  regexp: regexpEditor,
  trigger: triggerEditor(Flag.plain),
  valuemap: valueMapEditor,
};
