type ApiObject = Readonly<Record<string, string | undefined>>;

/** The `trigger.get` parameters that `expandFunctionIds` needs. */
export const SELECT_FUNCTIONS = {
  selectHosts: ['host'],
  selectItems: ['itemid', 'hostid', 'key_'],
  selectFunctions: 'extend',
};

/** Turns the API's `{123}>{$MAX}` back into function calls. It keeps the macros, which `expandExpression` would replace. */
export function expandFunctionIds(trigger: object, field: 'expression' | 'recovery_expression'): string {
  const { functions = [], items = [], hosts = [] } = trigger as Partial<Record<string, readonly ApiObject[]>>;
  return (trigger as ApiObject)[field]!.replace(/\{(\d+)\}/g, (whole, id: string) => {
    const call = functions.find(({ functionid }) => functionid === id);
    const item = items.find(({ itemid }) => itemid === call?.itemid);
    const host = hosts.find(({ hostid }) => hostid === item?.hostid);
    return call && item && host ? `${call.function}(/${host.host}/${item.key_}${call.parameter!.slice(1)})` : whole;
  });
}
