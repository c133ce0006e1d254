type Texts = Readonly<Record<string, string | undefined>>;

/** What `trigger.get` must be asked for, so that `writtenOut` can do its work. */
export const WITH_CALLS = {
  selectHosts: ['host'],
  selectItems: ['itemid', 'hostid', 'key_'],
  selectFunctions: 'extend',
};

/** The API shows `{123}>{$MAX}`. This puts the calls back and keeps the macros, which `expandExpression` would replace. */
export function writtenOut(trigger: object, field: 'expression' | 'recovery_expression'): string {
  const { functions = [], items = [], hosts = [] } = trigger as Partial<Record<string, readonly Texts[]>>;
  return (trigger as Texts)[field]!.replace(/\{(\d+)\}/g, (whole, id: string) => {
    const call = functions.find(({ functionid }) => functionid === id);
    const item = items.find(({ itemid }) => itemid === call?.itemid);
    const host = hosts.find(({ hostid }) => hostid === item?.hostid);
    return call && item && host ? `${call.function}(/${host.host}/${item.key_}${call.parameter!.slice(1)})` : whole;
  });
}
