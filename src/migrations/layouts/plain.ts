/** A file, or a folder with its subfolders in natural name order. Each file runs as `psql -f` would run it. */
import * as Path from "node:path"
import { refuse } from "../../internal/core/refusal.ts"
import { filesUnder, isFolder, isSql, naturalOrder } from "../folders.ts"
import { type Layout, type Migration, readScript } from "../plan.ts"
import { withoutIncluded } from "../psql/includes.ts"

/** The files that undo a migration: `1.down.sql`, `1/down.sql`, Flyway's `U1__x.sql`. */
const undoing = /(?:^|[./\\])(?:down|undo)\.sql$|(?:^|[/\\])U\d[\d._]*__[^/\\]*$/i

/** Where dbmate, goose, sql-migrate, node-pg-migrate and tern start the part that undoes a migration. */
const undoingPart =
  /^-- *(?:migrate:down|\+goose +down|\+migrate +down|down +migration *$|-- create above \/ drop below)\b/im

export const isForward = (name: string): boolean => isSql(name) && !undoing.test(name)

const pathsIn = (path: string): ReadonlyArray<string> => {
  if (!isFolder(path)) return [path]
  const names = filesUnder(path).filter(isForward).toSorted(naturalOrder)
  return names.length > 0 ? names.map((name) => Path.join(path, name)) : refuse(`${path}: the folder has no .sql files`)
}

export const plain: Layout = {
  name: "plain SQL",
  locate: (path) => path,
  merges: true,
  read: (paths, variables) => {
    const scripts = paths
      .flatMap(pathsIn)
      .map(readScript)
      .map(({ path, text }) => ({ path, text: text.split(undoingPart)[0]! }))
    const migrations = withoutIncluded(scripts, variables).map((script): Migration => ({
      scripts: [script],
      transaction: false,
      sameConnection: false
    }))
    return { migrations, variables }
  }
}
