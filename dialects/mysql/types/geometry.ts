/** A spatial column is read and written as bytes: four of its reference system's number, and then well-known binary. */
export function isGeometry(sqlType = ""): boolean {
  return /^(geometry|(multi)?(point|linestring|polygon)|geom(etry)?collection)\b/i.test(sqlType);
}
