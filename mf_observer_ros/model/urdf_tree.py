"""Making one tree of a URDF's links, as ROS lets them form loops."""

from collections import Counter
from xml.etree.ElementTree import Element, SubElement

from mf_observer_ros import limits
from mf_observer_ros.errors import ModelError, shorten

_MAX_LINKS = 20 * limits.MAX_JOINTS


class Tree:
    """The kinematic tree of a robot, which it mends. Each joint begins with its parent and child.

    Attributes:
        loops: Each link that had a second parent, with the joints around the loop.
    """

    def __init__(self, robot: Element) -> None:
        self._robot, joints = robot, robot.findall("joint")
        links = [link.get("name", "") for link in robot.findall("link")]
        _check_names(links, joints)
        children = {joint[1].get("link") for joint in joints}
        roots = [link for link in links if link not in children]
        if len(roots) != 1:
            raise ModelError(f"its links do not form one tree: it has {len(roots)} roots")
        self._paths: dict[str, list[str]] = {roots[0]: []}
        self._below: dict[str, list[Element]] = {link: [] for link in links}
        for joint in joints:
            self._below[joint[0].get("link", "")].append(joint)
        self.loops: list[tuple[str, list[str]]] = []
        self._grow(roots[0])
        for link in links:
            if link not in self._paths:
                self._hang(link, roots[0])

    def carriers(self, link: str) -> list[str]:
        """The joints from the root to a link."""
        return self._paths[link]

    def _grow(self, top: str) -> None:
        reached, paths = [top], self._paths
        for link in reached:
            for joint in self._below[link]:
                child, path = joint[1].get("link", ""), [*paths[link], joint.get("name", "")]
                if child in paths:
                    around = set(path) ^ set(paths[child])
                    self.loops.append((child, [x for x in (*paths[child], *path) if x in around]))
                    joint[1].set("link", self._new_name())
                    SubElement(self._robot, "link", name=joint[1].get("link", ""))
                else:
                    paths[child] = path
                    reached.append(child)

    def _hang(self, link: str, root: str) -> None:
        """Fix a ring that no joint holds to the root."""
        joint = SubElement(self._robot, "joint", name=self._new_name(), type="fixed")
        SubElement(joint, "parent", link=root)
        SubElement(joint, "child", link=link)
        self._paths[link] = []
        self._grow(link)

    def _new_name(self) -> str:
        taken, name = {element.get("name") for element in self._robot}, f"cut_{len(self._robot)}"
        while name in taken:
            name += "_"
        return name


def _check_names(links: list[str], joints: list[Element]) -> None:
    names = [joint.get("name", "") for joint in joints]
    if max(len(links), len(joints)) > _MAX_LINKS:
        raise ModelError(f"it is over the limit of {_MAX_LINKS} links or joints")
    for kind, given in (("link", links), ("joint", names)):
        for name, count in Counter(given).items():
            if not name or count > 1:
                raise ModelError(f"a {kind} has an empty or repeated name: {shorten(name)}")
    for name, joint in zip(names, joints):
        for link in (joint[0].get("link", ""), joint[1].get("link", "")):
            if link not in links:
                raise ModelError(f"joint {shorten(name)} names the unknown link {shorten(link)}")
