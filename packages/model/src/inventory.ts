const CONTACT = ['name', 'email', 'phone_a', 'phone_b', 'cell', 'screen', 'notes'];

/** A host's inventory. An item's `inventory_link` is a position in this list, counted from 1. */
export const INVENTORY_FIELDS: readonly string[] = [
  ...'type type_full name alias os os_full os_short serialno_a serialno_b tag asset_tag macaddress_a macaddress_b'.split(
    ' ',
  ),
  ...'hardware hardware_full software software_full'.split(' '),
  ...['a', 'b', 'c', 'd', 'e'].map((letter) => `software_app_${letter}`),
  ...'contact location location_lat location_lon notes chassis model hw_arch vendor contract_number'.split(' '),
  ...'installer_name deployment_status url_a url_b url_c host_networks host_netmask host_router'.split(' '),
  ...'oob_ip oob_netmask oob_router date_hw_purchase date_hw_install date_hw_expiry date_hw_decomm'.split(' '),
  ...'address_a address_b address_c city state country zip rack notes'.split(' ').map((part) => `site_${part}`),
  ...[1, 2].flatMap((number) => CONTACT.map((part) => `poc_${number}_${part}`)),
];

/** The field that a macro such as `INVENTORY.POC.PRIMARY.NAME` shows. */
export function inventoryFieldOf(macroName: string): string | undefined {
  const field = /^(?:INVENTORY|PROFILE)\.(.+)/
    .exec(macroName)?.[1]!
    .toLowerCase()
    .replaceAll('.', '_')
    .replace(/^devicetype$/, 'type')
    .replace(/^(serialno|macaddress)$/, '$1_a')
    .replace(/^poc_(primary|secondary)/, (_, rank: string) => (rank === 'primary' ? 'poc_1' : 'poc_2'))
    .replace(/^hw_date/, 'date_hw');
  return INVENTORY_FIELDS.find((each) => each === field);
}
