/** golang-migrate: `<number>_*.up.sql` by number, on one connection. A file is one query, and so one transaction. */
import { type Layout, readScript } from "../plan.ts"
import { belongsToTool, byNumber, leftOver, pathsMatching } from "./numbered.ts"

const fileName = /^\d+_.*\.up\.sql$/

export const golangMigrate: Layout = {
  name: "golang-migrate",
  locate: (path) => (belongsToTool(path, fileName) ? path : undefined),
  read: ([folder]) => {
    const paths = byNumber(pathsMatching(folder, fileName))
    return {
      migrations: paths.map((path) => ({ scripts: [readScript(path)], transaction: true, sameConnection: true })),
      skipped: leftOver(folder, paths, "golang-migrate")
    }
  }
}
