import { hostGroupEditor, templateGroupEditor } from './group.ts';
import { hostEditor, templateEditor } from './host.ts';
import { interfaceEditor } from './interface.ts';
import { itemEditor } from './item.ts';
import { regexpEditor, valueMapEditor } from './lookups.ts';
import { globalMacroEditor, hostMacroEditor } from './macro.ts';
import { proxyEditor } from './proxy.ts';
import { triggerEditor } from './trigger.ts';

export const editors = {
  hostgroup: hostGroupEditor,
  templategroup: templateGroupEditor,
  host: hostEditor,
  template: templateEditor,
  hostinterface: interfaceEditor,
  hostmacro: hostMacroEditor,
  globalmacro: globalMacroEditor,
  item: itemEditor,
  proxy: proxyEditor,
  regexp: regexpEditor,
  trigger: triggerEditor,
  valuemap: valueMapEditor,
};
