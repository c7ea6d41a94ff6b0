/** Rails: `db/structure.sql`, which it loads with psql. */
import * as Path from "node:path"
import { isFile, isFolder } from "../folders.ts"
import type { Layout } from "../plan.ts"
import { plain } from "./plain.ts"

export const rails: Layout = {
  name: "Rails",
  locate: (path) => {
    if (Path.basename(path) === "structure.sql") return path
    return isFolder(path, "migrate") && isFile(path, "structure.sql") ? Path.join(path, "structure.sql") : undefined
  },
  read: plain.read
}
