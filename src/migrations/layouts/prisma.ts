/** Prisma: each folder's `migration.sql` in the order of their names, on one connection. A file is one transaction. */
import * as Path from "node:path"
import { refuse } from "../../internal/core/refusal.ts"
import { isFile, namesIn } from "../folders.ts"
import { type Layout, readScript } from "../plan.ts"
import { readTextFile } from "../textFile.ts"
import { leftOver } from "./numbered.ts"

export const migrationFolders = (folder: string): ReadonlyArray<string> =>
  namesIn(folder)
    .map((name) => Path.join(folder, name))
    .filter((path) => isFile(path, "migration.sql"))

const checkProvider = (lock: string): void => {
  const provider = isFile(lock) ? /^\s*provider\s*=\s*["'](\w+)/m.exec(readTextFile(lock))?.[1] : undefined
  if (provider !== undefined && !provider.startsWith("postgres")) {
    refuse(`${lock}: these migrations are for ${provider}, not PostgreSQL`)
  }
}

export const prisma: Layout = {
  name: "Prisma",
  locate: (path) =>
    [path, ...(isFile(path, "schema.prisma") ? [Path.join(path, "migrations")] : [])].find(
      (folder) => migrationFolders(folder).length > 0
    ),
  read: ([folder]) => {
    checkProvider(Path.join(folder, "migration_lock.toml"))
    const paths = migrationFolders(folder).map((path) => Path.join(path, "migration.sql"))
    return {
      migrations: paths.map((path) => ({ scripts: [readScript(path)], transaction: true, sameConnection: true })),
      skipped: leftOver(folder, paths, "Prisma")
    }
  }
}
