export interface Catalog {
  readonly dialectName: string;
}
