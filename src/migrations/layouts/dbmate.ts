/** dbmate: `<number>*.sql` in the order of their names, each in a transaction unless it opts out, on one connection. */
import { type Layout, readScript } from "../plan.ts"
import { belongsToTool, leftOver, pathsMatching, upParts } from "./numbered.ts"

const fileName = /^\d.*\.sql$/
const up = /^--\s*migrate:up\b/m

export const dbmate: Layout = {
  name: "dbmate",
  locate: (path) => (belongsToTool(path, fileName, up) ? path : undefined),
  read: ([folder]) => {
    const paths = pathsMatching(folder, fileName)
    return {
      migrations: paths.map((path) => {
        const script = upParts(readScript(path), up, /^--\s*migrate:down\b/)
        const transaction = !/^--\s*migrate:up\b.*\btransaction:false/m.test(script.text)
        return { scripts: [script], transaction, sameConnection: true }
      }),
      skipped: leftOver(folder, paths, "dbmate")
    }
  }
}
