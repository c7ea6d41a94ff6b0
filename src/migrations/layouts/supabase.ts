/** Supabase: `roles.sql`, then `<number>_*.sql` in the order of their names, each in a transaction after `RESET ALL`. */
import * as Path from "node:path"
import { folderName, isFile } from "../folders.ts"
import { type Layout, readScript } from "../plan.ts"
import { holdsMostly, leftOver, pathsMatching } from "./numbered.ts"

const fileName = /^\d+_.*\.sql$/

/** Until late in 2021, Supabase began a project with a dump of the platform itself. */
const isOldInit = (path: string): boolean => Number(/^(\d{14})_init\.sql$/.exec(Path.basename(path))?.[1]) < 20211209e6

const isProject = (folder: string): boolean =>
  /^\.?supabase$/.test(folderName(folder)) || (isFile(folder, "config.toml") && isFile(folder, "seed.sql"))

export const supabase: Layout = {
  name: "Supabase",
  locate: (path) =>
    [path, Path.join(path, "migrations")].find(
      (folder) =>
        folderName(folder) === "migrations" && isProject(Path.join(folder, "..")) && holdsMostly(folder, fileName)
    ),
  read: ([folder]) => {
    const roles = Path.join(folder, "..", "roles.sql")
    const paths = [
      ...(isFile(roles) ? [roles] : []),
      ...pathsMatching(folder, fileName).filter((path, i) => i > 0 || !isOldInit(path))
    ]
    return {
      migrations: paths.map((path) => ({ scripts: [readScript(path)], transaction: true, sameConnection: false })),
      skipped: leftOver(folder, paths, "Supabase"),
      onSupabase: true
    }
  }
}
