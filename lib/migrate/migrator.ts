export interface Migrator {
  readonly dialectName: string;
}
